// The page of the whole log.

import { get, href } from "./api.js";
import { classes, h } from "./dom.js";
import { chip, empty, printable, searchBox } from "./parts.js";

const TONES = { ERROR: "bad", WARN: "warning" };

export async function render({ search, problems }) {
  const logs = await get("logs", { search, problems });
  return [
    h("div", { class: "bar" },
      searchBox("Search the log", search),
      chip(href("logs", { search }), !problems, "", "all"),
      chip(href("logs", { search, problems: true }), Boolean(problems), "", "warnings and errors")),
    h("div", { class: "card" }, logLines(logs, true)),
    h("p", { class: "faint" }, "The latest 200 lines, newest first."),
  ];
}

export function logLines({ is_captured, lines }, showsSource) {
  if (!is_captured) return empty("The host has a `tracing` subscriber of its own. Add `cordis::console::LogLayer` to it to see the log here.");
  if (lines.length === 0) return empty("No lines.");
  const line = ({ time_ms, level, key, source, text }) => {
    const time = new Date(time_ms);
    return h("li", {},
      h("time", { class: "faint", title: time.toISOString() }, time.toLocaleTimeString("en-GB")),
      h("span", { class: classes("level", TONES[level]) }, level.toLowerCase()),
      showsSource && h("a", { href: href("node", { key }) }, source),
      h("span", { class: "text" }, printable(text)));
  };
  return h("ol", { class: classes("log lines", showsSource && "sourced") }, lines.toReversed().map(line));
}
