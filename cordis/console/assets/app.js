// The frame: it asks the host for the current page once a second, and draws it.
//
// Asking for the whole page each time leaves no event to miss, and the host keeps nothing for us.

import { Problem, currentRoute, get } from "./api.js";
import { h, update } from "./dom.js";
import * as graph from "./graph.js";
import * as logs from "./logs.js";
import * as node from "./node.js";
import { badge, count, plural, printable, words } from "./parts.js";
import * as timeline from "./timeline.js";
import * as tree from "./tree.js";

const PAGES = new Map(Object.entries({ tree, node, graph, timeline, logs }));
const INTERVAL_MS = 1000;

const main = document.getElementById("page");
let isDrawing = false;
let isDue = false;
let timer;
let drawnPlace;

/** One request at a time, however fast someone types. */
async function refresh() {
  isDue = true;
  if (isDrawing) return;
  isDrawing = true;
  clearTimeout(timer);
  while (isDue) {
    isDue = false;
    await draw().catch(drawOffline);
  }
  isDrawing = false;
  timer = setTimeout(() => document.hidden || refresh(), INTERVAL_MS);
}

async function draw() {
  const address = location.hash;
  const { page, parameters } = currentRoute();
  const name = PAGES.has(page) ? page : "tree";
  const summary = await get("summary");
  const content = await PAGES.get(name).render(parameters, summary).catch(drawProblem);
  if (address !== location.hash) return;

  drawFrame(name, summary);
  const place = `${name} ${parameters.key} ${parameters.page}`;
  if (drawnPlace && drawnPlace !== place && document.activeElement.id !== "search") {
    main.replaceChildren();
    main.focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  drawnPlace = place;
  update(main, h("div", { class: "stack" }, content));
}

function drawProblem(problem) {
  if (!(problem instanceof Problem)) throw problem;
  return h("p", { class: "notice warning" }, words(problem.message), " ", h("a", { href: "#/tree" }, "All components"));
}

function drawFrame(name, summary) {
  document.body.classList.remove("is-offline");
  document.title = `${summary.problems ? `(${count(summary.problems)}) ` : ""}${summary.program} · Cordis`;
  update(document.getElementById("program"), summary.program);
  for (const link of document.querySelectorAll(".top nav a")) {
    link.ariaCurrent = link.hash === `#/${name === "node" ? "tree" : name}` ? "page" : null;
  }
  update(document.getElementById("health"), !summary.can_edit && h("span", { class: "faint" }, "Read-only"), health(summary));
  update(document.getElementById("notices"), summary.report.total > 0 && report(summary.report));
}

function health({ live, ready, stopping, problems }) {
  if (stopping) return badge("warning", "Stopping");
  if (!live) return badge("bad", "Given up");
  if (!ready) return badge("bad", "Not ready");
  return problems ? badge("warning", `Ready, with ${plural(problems, "problem")}`) : badge("good", "Ready");
}

function report({ items, total }) {
  const hasErrors = items[0].is_error;
  const title = hasErrors ? "The config file has errors" : `The config file has ${plural(total, "warning")}`;
  return h("details", { id: "report", class: `notice ${hasErrors ? "bad" : "warning"}` },
    h("summary", {}, title),
    items.map((item) => h("pre", { tabindex: 0 }, printable(item.text))),
    total > items.length && h("p", {}, `The \`check\` command lists all ${count(total)}.`));
}

function drawOffline(error) {
  const text = error.status === 403
    ? "The console has a new token, because it or its host has restarted. Open the address in the host's log."
    : `The host does not answer (${error.message}). What is shown is old; this page keeps trying.`;
  document.body.classList.add("is-offline");
  update(document.getElementById("health"), badge("bad", "Offline"));
  update(document.getElementById("notices"), h("p", { id: "offline", class: "notice bad" }, text));
}

function switchTheme() {
  const root = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  root.dataset.theme = (root.dataset.theme ?? system) === "dark" ? "light" : "dark";
  localStorage.setItem("cordis-theme", root.dataset.theme);
}

function focusSearch(event) {
  const search = document.getElementById("search");
  if (event.key !== "/" || !search || event.target.matches("input, textarea, select")) return;
  event.preventDefault();
  search.focus();
}

const theme = localStorage.getItem("cordis-theme");
if (theme) document.documentElement.dataset.theme = theme;
document.getElementById("theme").onclick = switchTheme;
addEventListener("keydown", focusSearch);
addEventListener("hashchange", refresh);
addEventListener("refresh", refresh);
document.addEventListener("visibilitychange", refresh);
refresh();
