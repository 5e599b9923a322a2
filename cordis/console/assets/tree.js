// The page of all entries and their children.

import { get, href, refresh } from "./api.js";
import { classes, h } from "./dom.js";
import { addEntry } from "./edit.js";
import { badge, chip, count, empty, nodeLink, searchBox, words } from "./parts.js";

const FILTERS = ["active", "pending", "loading", "unloading", "failed", "invalid", "disabled", "idle"];
/** Deeper rows are not indented further, or they would leave a phone's screen. */
const DEEPEST = 8;

const closed = new Set();

export async function render(parameters, summary) {
  const { search, status, problems, page } = parameters;
  const tree = await get("tree", { search, status, problems, page, closed: [...closed].join("\n") });
  const canFold = !search && !status && !problems;
  const canAdd = summary.can_edit && summary.revision;
  return [
    h("div", { class: "bar", onkeydown: moveFocus },
      searchBox("Search ids, components and services", search),
      canAdd && h("button", { id: "add", class: "primary", onclick: () => addEntry(summary.revision) }, "Add entry")),
    filters(parameters, summary),
    h("div", { class: "card" }, tree.total === 0
      ? empty("Nothing matches.")
      : h("ul", { class: "tree lines", onkeydown: moveFocus }, tree.rows.map((it) => row(it, canFold)))),
    tree.total > tree.page_size && pager(parameters, tree),
  ];
}

function filters({ search, status, problems }, { counts, problems: problemCount }) {
  const filter = (label, number, tone, parameters, isCurrent) =>
    (number > 0 || isCurrent) &&
    chip(href("tree", { search, ...parameters }), isCurrent, tone, label, h("b", {}, count(number)));
  const all = FILTERS.reduce((sum, name) => sum + (counts[name] ?? 0), 0);
  return h("nav", { class: "bar", "aria-label": "Filters" },
    filter("all", all, "", {}, !status && !problems),
    filter("problems", problemCount, "bad", { problems: true }, Boolean(problems)),
    FILTERS.map((name) => filter(name, counts[name] ?? 0, name, { status: name }, status === name)));
}

function row({ key, title, component, status, depth, children, is_match, provides, why }, canFold) {
  const isRedundant = title === component || title.startsWith(`${component}#`);
  return h("li", { id: `row ${key}`, class: classes(!is_match && "context"), vars: { depth: Math.min(depth, DEEPEST) } },
    children > 0 && canFold ? foldButton(key, title) : h("span", {}),
    h("div", { class: "what" },
      h("a", { class: "name", href: href("node", { key }) }, title),
      !isRedundant && h("span", { class: "faint" }, component),
      provides.filter((service) => service !== title).map((it) => h("span", { class: "tag", title: "It provides this" }, it))),
    status === "group" ? h("span", { class: "faint" }, count(children)) : badge(status),
    why && h("div", { class: "why" }, words(why.text), why.cause && h("div", {}, "Cause: ", nodeLink(why.cause))));
}

function foldButton(key, title) {
  const isOpen = !closed.has(key);
  const onclick = () => {
    if (!closed.delete(key)) closed.add(key);
    refresh();
  };
  const attributes = { class: "fold quiet", "aria-expanded": String(isOpen), "aria-label": `Children of ${title}`, onclick };
  return h("button", attributes, isOpen ? "▾" : "▸");
}

function moveFocus(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  const stops = [document.getElementById("search"), ...document.querySelectorAll(".tree .name")];
  const current = event.target.closest("li")?.querySelector(".name") ?? event.target;
  event.preventDefault();
  stops[stops.indexOf(current) + step]?.focus();
}

function pager(parameters, { page, page_size, total, rows }) {
  const first = page * page_size;
  const link = (label, to) => h("a", { id: label, class: "button", href: href("tree", { ...parameters, page: to }) }, label);
  return h("nav", { class: "bar", "aria-label": "Pages of the tree" },
    h("span", { class: "grow faint" }, `${count(first + 1)}–${count(first + rows.length)} of ${count(total)}`),
    page > 0 && link("Previous", page - 1),
    first + rows.length < total && link("Next", page + 1));
}
