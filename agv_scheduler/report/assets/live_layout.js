// The guide-path network with its vehicles, one drawing for each map.
"use strict";

const VEHICLE_COLOURS = [
  "#2563b0",
  "#8a45b3",
  "#0f7b8a",
  "#b0336b",
  "#173a66",
  "#7a6200",
  "#4a6b1f",
  "#7a3d1f",
];
const MAP_HEIGHT = 400;
// Reversed, so that each station keeps its first dock.
const FIRST_DOCKS = new Map([...(DATA.layout?.docks ?? [])].reverse());
// A vehicle in a waiting place is drawn at the station that it is near.
const NEAR = new Map(DATA.layout?.waitingPlaces);

const vehicleColour = (index) => VEHICLE_COLOURS[index % VEHICLE_COLOURS.length];
// By the map's name. They are drawn anew when the page's width changes.
let drawings = new Map();
let drawnWidth = 0;

// Draws the lanes and berths of one map once, and moves the vehicles' markers over them.
class MapDrawing extends NetworkMap {
  constructor(map, width) {
    super(map, width, MAP_HEIGHT, "The layout and its vehicles");
    this.markers = new Map();
    this.routes = shape("g", {});
    this.svg.append(...this.lanes(), this.routes, ...this.berths());
  }

  show(vehicles, stations) {
    for (const { id, status, silence } of stations)
      for (const dock of this.docks.get(id) ?? [])
        dock.setAttribute("class", `dock ${silence ? "silent" : status}`);
    const routes = [];
    const vehiclesAt = new Map();
    vehicles.forEach((vehicle, index) => {
      // Without a position, as from a simulated fleet, it stands at its last station.
      const station = NEAR.get(vehicle.state?.station) ?? vehicle.state?.station;
      const place = vehicle.position ?? NODES.get(FIRST_DOCKS.get(station));
      if (place?.map !== this.map) {
        this.markers.get(vehicle.id)?.remove();
        this.markers.delete(vehicle.id);
        return;
      }
      const [x, y] = this.at(place);
      const before = vehiclesAt.get(`${x},${y}`) ?? 0;
      vehiclesAt.set(`${x},${y}`, before + 1);
      this.moveMarker(vehicle, vehicleColour(index), x + 8 * before, y, before);
      if (vehicle.position && !vehicle.position.silence)
        routes.push(...this.routeLines(vehicle.position, vehicleColour(index)));
    });
    refill(this.routes, ...routes);
  }

  // Draws a vehicle's route. The nodes that it holds are bold, and the rest is dotted.
  routeLines(position, stroke) {
    const points = (nodes) =>
      nodes.filter((node) => this.has(node)).map((node) => this.at(NODES.get(node)));
    const held = [this.at(position), ...points(position.reserved.slice(1))];
    return [
      shape("polyline", {
        class: "route",
        stroke,
        points: [held.at(-1), ...points(position.route)].join(" "),
      }),
      shape("polyline", { class: "reserved", stroke, points: held.join(" ") }),
    ];
  }

  moveMarker({ id, state, silence, position }, fill, x, y, line) {
    if (!this.markers.has(id)) this.markers.set(id, this.svg.appendChild(shape("g", {})));
    const marker = this.markers.get(id);
    const isStale = Boolean(silence || position?.silence);
    marker.setAttribute("class", isStale ? "marker silent" : "marker");
    marker.style.transform = `translate(${x}px, ${y}px)`;
    const headingArrow =
      position &&
      shape("path", {
        d: "M15,0L7,-7L7,7Z",
        fill,
        transform: `rotate(${(-180 * position.theta) / Math.PI})`,
      });
    refill(
      marker,
      headingArrow,
      shape("circle", { r: 10, fill }),
      shape("text", { class: "load", y: 4 }, isStale ? "?" : state?.parts.number || ""),
      shape(
        "text",
        { class: "name", y: 25 + 13 * line, fill },
        shortened(id, 14) + (isStale ? " (last seen)" : ""),
      ),
    );
  }
}

function showLayout({ vehicles, stations }) {
  if (!DATA.layout) return;
  const box = byId("layout");
  if (box.clientWidth !== drawnWidth) {
    drawnWidth = box.clientWidth;
    drawings = new Map(MAPS.map((map) => [map, new MapDrawing(map, drawnWidth)]));
    box.replaceChildren(
      ...MAPS.flatMap((map) => [MAPS.length > 1 ? faint(map) : "", drawings.get(map).svg]),
    );
  }
  for (const drawing of drawings.values()) drawing.show(vehicles, stations);
}
