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
const MAP_MARGIN = 44;
const MAP_HEIGHT = 400;
const NODES = new Map(DATA.layout?.nodes.map(([id, x, y, map]) => [id, { x, y, map }]));
// Reversed, so that each station keeps its first dock.
const FIRST_DOCKS = new Map([...(DATA.layout?.docks ?? [])].reverse());
// A vehicle in a waiting place is drawn at the station that it is near.
const NEAR = new Map(DATA.layout?.waitingPlaces);
const DOCK_SIDES = { drop: "in", pick: "out" };

const vehicleColour = (index) => VEHICLE_COLOURS[index % VEHICLE_COLOURS.length];
// By the map's name. They are drawn anew when the page's width changes.
let drawings = new Map();
let drawnWidth = 0;

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// Draws the lanes and berths of one map once, and moves the vehicles' markers over them.
class MapDrawing {
  constructor(map, width) {
    const nodes = [...NODES.values()].filter((node) => node.map === map);
    const extent = (key) => [
      Math.min(...nodes.map((node) => node[key])),
      Math.max(...nodes.map((node) => node[key])),
    ];
    const [[left, right], [bottom, top]] = [extent("x"), extent("y")];
    const scale = Math.min(
      (width - 2 * MAP_MARGIN) / (right - left || 1),
      (MAP_HEIGHT - 2 * MAP_MARGIN) / (top - bottom || 1),
    );
    const height = (top - bottom) * scale + 2 * MAP_MARGIN;
    const within = (pixel, most) => Math.min(Math.max(pixel, 10), most - 10);
    // The plant's y points up. A vehicle beyond the nodes stays in view, at the edge.
    this.at = ({ x, y }) => [
      within(width / 2 + (x - (left + right) / 2) * scale, width),
      within(MAP_MARGIN + (top - y) * scale, height),
    ];
    this.map = map;
    // By station, a list of shapes.
    this.docks = new Map();
    this.markers = new Map();
    this.routes = shape("g", {});
    this.svg = shape("svg", {
      width,
      height,
      role: "img",
      "aria-label": "The layout and its vehicles",
    });
    this.svg.append(...this.lanes(), this.routes, ...this.berths());
  }

  has(node) {
    return NODES.get(node)?.map === this.map;
  }

  lanes() {
    const [lines, arrows] = [[], []];
    for (const [start, end, isOneWay] of DATA.layout.lanes) {
      if (!this.has(start) || !this.has(end)) continue;
      const [[x0, y0], [x1, y1]] = [start, end].map((node) => this.at(NODES.get(node)));
      lines.push(`M${x0},${y0}L${x1},${y1}`);
      const length = Math.hypot(x1 - x0, y1 - y0);
      if (!isOneWay || length < 16) continue;
      const [dx, dy] = [(5 * (x1 - x0)) / length, (5 * (y1 - y0)) / length];
      const [x, y] = [(x0 + x1) / 2, (y0 + y1) / 2];
      arrows.push(
        `M${x + dx},${y + dy}L${x - dx - dy},${y - dy + dx}L${x - dx + dy},${y - dy - dx}Z`,
      );
    }
    return [
      shape("path", { class: "lanes", d: lines.join("") }),
      shape("path", { class: "arrows", d: arrows.join("") }),
    ];
  }

  berths() {
    const berth = (node, className, title, label) => {
      const box = shape("rect", { x: -12, y: -12, width: 24, height: 24, rx: 5 });
      return shape(
        "g",
        { class: className, transform: `translate(${this.at(NODES.get(node))})` },
        shape("title", {}, title),
        box,
        label,
      );
    };
    const lettered = (nodes, noun, letter) =>
      nodes
        .filter((node) => this.has(node))
        .map((node) => berth(node, "berth", `${noun} ${node}`, shape("text", { y: 4 }, letter)));
    for (const [station, node, only] of DATA.layout.docks) {
      if (!this.has(node)) continue;
      const side = only ? ` ${DOCK_SIDES[only]}` : "";
      const label = shape("text", { y: -18 }, shortened(station, 12) + side);
      const dock = berth(node, "dock", only ? `${station}: ${only} only` : station, label);
      this.docks.set(station, [...(this.docks.get(station) ?? []), dock]);
    }
    return [
      ...lettered(DATA.layout.parking, "parking place", "P"),
      ...lettered(DATA.layout.chargers, "charger", "C"),
      ...[...this.docks.values()].flat(),
    ];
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
    const maps = [...new Set([...NODES.values()].map((node) => node.map))];
    drawings = new Map(maps.map((map) => [map, new MapDrawing(map, drawnWidth)]));
    box.replaceChildren(
      ...maps.flatMap((map) => [maps.length > 1 ? faint(map) : "", drawings.get(map).svg]),
    );
  }
  for (const drawing of drawings.values()) drawing.show(vehicles, stations);
}
