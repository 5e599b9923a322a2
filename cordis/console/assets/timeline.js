// The page of loads and unloads over time.

import { get, setParameters } from "./api.js";
import { classes, h } from "./dom.js";
import { card, count, duration, empty, nodeLink, plural } from "./parts.js";

export async function render({ episode }) {
  const { episodes, shown, slowest_chain, rows } = await get("timeline", { episode });
  if (!shown) return h("div", { class: "card" }, empty("Nothing has loaded or unloaded since the recording began."));
  const quickest = rows.total - rows.items.length;
  return [
    h("div", { class: "bar" }, picker(episodes, episode)),
    slowest_chain.length > 0 && card("What it waited for",
      h("div", { class: "padded stack" },
        h("ol", { id: "chain", class: "chain" }, slowest_chain.map((step) => h("li", {}, name(step), " ", h("b", {}, duration(step.load_ms))))),
        h("p", { class: "faint" }, "This chain of dependencies finished last. Speeding up any other load would not have helped."))),
    card(describe(shown),
      h("ol", { class: "gantt lines" }, axis(shown.length_ms), rows.items.map((it) => row(it, shown.length_ms))),
      quickest > 0 && empty(`The ${count(quickest)} quickest are left out.`)),
    h("p", { class: "legend" }, ["pending", "loading", "unloading", "failed"].map((state) => h("span", { class: `dot ${state}` }, state))),
  ];
}

function picker(episodes, chosen) {
  const option = (it) => {
    const when = it.number === 0 ? "The start" : `${duration(Math.max(it.ago_ms, 1000))} ago`;
    return h("option", { value: it.number, selected: String(it.number) === chosen }, `${when}: ${describe(it)}`);
  };
  const onchange = (event) => setParameters({ episode: event.target.value });
  return h("select", { id: "episode", "aria-label": "Which activity to show", onchange },
    h("option", { value: "" }, "The latest activity"),
    episodes.map(option));
}

function describe({ loads, unloads, failures, length_ms }) {
  const counted = Object.entries({ load: loads, unload: unloads, failure: failures }).filter(([, number]) => number > 0);
  return `${counted.map(([noun, number]) => plural(number, noun)).join(", ") || "No loads"} in ${duration(length_ms)}`;
}

function name(it) {
  return it.link ? nodeLink(it.link) : h("span", { class: "dot disposed", title: "It has been disposed" }, it.name);
}

function axis(length) {
  const marks = ["0", duration(length / 2), duration(length)].map((text) => h("span", {}, text));
  return h("li", { "aria-hidden": "true" }, h("span", {}), h("div", { class: "axis" }, marks));
}

function row(it, length) {
  const share = (ms) => `${length > 0 ? (100 * ms) / length : 0}%`;
  const bar = ({ state, start_ms, end_ms }) =>
    h("span", { class: state, title: `${state} for ${duration(end_ms - start_ms)}`, vars: { start: share(start_ms), length: share(end_ms - start_ms) } });
  const busy = it.spans.filter((span) => span.state === "loading" || span.state === "unloading");
  const time = busy.reduce((sum, span) => sum + span.end_ms - span.start_ms, 0);
  return h("li", { class: classes(it.is_on_chain && "on-chain") },
    h("div", { class: "who" }, name(it), it.waited_for && h("small", {}, `after ${it.waited_for.title}`)),
    h("div", { class: "track" }, it.spans.map(bar)),
    h("span", { class: "time" }, busy.length > 0 ? duration(time) : it.last_state));
}
