// Draws a guide-path network, for the live page and the report. Text enters only as text nodes.
"use strict";

const MAP_MARGIN = 44;
const BERTH_SIZE = 24;
const NODES = new Map(DATA.layout?.nodes.map(([id, x, y, map]) => [id, { x, y, map }]));
const MAPS = [...new Set([...NODES.values()].map((node) => node.map))];
const DOCK_SIDES = { drop: "in", pick: "out" };

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// One map, fitted into a width and a greatest height in pixels. It has an empty `svg`, and makes
// the shapes of the lanes and berths for it.
class NetworkMap {
  constructor(map, width, greatestHeight, description) {
    const nodes = [...NODES.values()].filter((node) => node.map === map);
    const extent = (key) => [
      Math.min(...nodes.map((node) => node[key])),
      Math.max(...nodes.map((node) => node[key])),
    ];
    const [[left, right], [bottom, top]] = [extent("x"), extent("y")];
    const scale = Math.min(
      (width - 2 * MAP_MARGIN) / (right - left || 1),
      (greatestHeight - 2 * MAP_MARGIN) / (top - bottom || 1),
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
    this.svg = shape("svg", { class: "map", width, height, role: "img", "aria-label": description });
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

  berths(size = BERTH_SIZE) {
    const berth = (node, className, title, label) => {
      const box = shape("rect", { x: -size / 2, y: -size / 2, width: size, height: size, rx: size / 5 });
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
        .map((node) => berth(node, "berth", `${noun} ${node}`, shape("text", { y: 4 }, size < 12 ? "" : letter)));
    for (const [station, node, only] of DATA.layout.docks) {
      if (!this.has(node)) continue;
      const side = only ? ` ${DOCK_SIDES[only]}` : "";
      const label = shape("text", { y: -6 - size / 2 }, shortened(station, 12) + side);
      const dock = berth(node, "dock", only ? `${station}: ${only} only` : station, label);
      this.docks.set(station, [...(this.docks.get(station) ?? []), dock]);
    }
    return [
      ...lettered(DATA.layout.parking, "parking place", "P"),
      ...lettered(DATA.layout.chargers, "charger", "C"),
      ...[...this.docks.values()].flat(),
    ];
  }
}
