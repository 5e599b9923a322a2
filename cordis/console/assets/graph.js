// The page that draws who depends on whom.

import { get, href } from "./api.js";
import { classes, h, svg } from "./dom.js";
import { BOX, layOut } from "./layout.js";
import { count, empty, nodeLink } from "./parts.js";

const MARGIN = 12;
/** A cycle's way back is drawn this far below the way there. */
const BACK_OFFSET = 12;

export async function render({ focus }) {
  const graph = await get("graph", { focus });
  if (graph.nodes.length === 0) return h("div", { class: "card" }, empty("No component injects or provides a service."));
  return [
    h("div", { class: "bar" },
      h("p", { class: "grow" }, graph.focus
        ? ["Around ", nodeLink(graph.focus), `: ${count(graph.nodes.length)} of ${count(graph.total)} components. Choose another to move on.`]
        : "Each arrow leads from a component to the provider of a service that it injects."),
      focus && h("a", { class: "button", href: "#/graph" }, "Overview")),
    h("div", { class: "card picture", tabindex: 0 }, picture(graph)),
    h("p", { class: "legend" },
      h("span", { class: "dot active" }, "active"),
      h("span", { class: "dot pending" }, "pending"),
      h("span", { class: "dot failed" }, "failed, or missing"),
      h("span", {}, "A dashed arrow is optional, and a red one is on a cycle.")),
  ];
}

function picture({ nodes, missing, edges, focus }) {
  const { places, wires, width, height } = layOut([...nodes, ...missing].map((it) => it.key), edges);
  const size = { width: width + 2 * MARGIN, height: height + 2 * MARGIN };
  const viewBox = `${-MARGIN} ${-MARGIN} ${size.width} ${size.height}`;
  return svg("svg", { ...size, viewBox, role: "group", "aria-label": "The dependency graph" },
    svg("defs", {}, arrowhead("arrow"), arrowhead("cycle-arrow")),
    svg("g", {}, wires.map(wire)),
    nodes.map((node) => component(node, places.get(node.key), node.key === focus?.key)),
    missing.map((service) => absence(service, places.get(service.key))));
}

function arrowhead(id) {
  const attributes = { id, markerWidth: 8, markerHeight: 8, refX: 8, refY: 4, orient: "auto", markerUnits: "userSpaceOnUse" };
  return svg("marker", attributes, svg("path", { d: "M0 0 8 4 0 8z" }));
}

function wire({ edge, stops, isReversed }) {
  const drop = isReversed ? BACK_OFFSET : 0;
  // It leaves a box on its right, enters one on its left, and crosses a lane from side to side.
  const sides = stops.flatMap(({ x, middle, height }) => {
    const y = middle + (height ? drop : drop / 3);
    return [[x, y], [x + BOX.width, y]];
  });
  const points = sides.slice(1, -1);
  if (isReversed) points.reverse();
  const curves = points.slice(1).map(([x, y], index) => {
    const [lastX, lastY] = points[index];
    const half = (x + lastX) / 2;
    return `C${half} ${lastY} ${half} ${y} ${x} ${y}`;
  });
  const style = classes("wire", edge.optional && "optional", edge.is_on_cycle && "cycle");
  return svg("path", { class: style, d: `M${points[0].join(" ")}${curves.join("")}` }, svg("title", {}, edge.service ?? "its parent"));
}

function component({ key, title, status, provides, realms }, place, isFocus) {
  const services = provides.filter((service) => service !== title);
  const detail = [status !== "active" && status, ...services].filter(Boolean).join(" · ");
  // The one in the middle leads to its page, and any other moves to the middle.
  const address = isFocus ? href("node", { key }) : href("graph", { focus: key });
  return svg("a", { class: classes(status, isFocus && "focus"), href: address }, box(place, title, detail, realms.join(", ")));
}

function absence({ service, realm, is_required }, place) {
  return svg("g", { class: classes("missing", is_required ? "bad" : "idle") }, box(place, service, "nothing provides it", realm));
}

function box({ x, y }, title, detail, realm) {
  const lines = [["", title, 20], ["detail", detail, 26], ["realm", realm, 26]].filter(([, text]) => text);
  const first = y + BOX.height / 2 + 4.5 - 7 * (lines.length - 1);
  return [
    svg("title", {}, lines.map(([, text]) => text).join("\n")),
    svg("rect", { class: "box", x, y, ...BOX, rx: 8 }),
    svg("circle", { cx: x + 14, cy: y + BOX.height / 2, r: 4 }),
    lines.map(([style, text, room], index) => svg("text", { class: style, x: x + 26, y: first + 14 * index }, clipped(text, room))),
  ];
}

function clipped(text, room) {
  const characters = [...text];
  return characters.length > room ? `${characters.slice(0, room - 1).join("")}…` : text;
}
