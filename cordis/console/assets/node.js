// The page of one entry or fiber.

import { get, href } from "./api.js";
import { h } from "./dom.js";
import { configure, move, propose } from "./edit.js";
import { logLines } from "./logs.js";
import { andMore, badge, card, count, duration, empty, nodeLink, printable, words } from "./parts.js";
import { finding } from "./review.js";

/** Reading an entry parses the files, so it is done once for each revision. */
let known = {};

export async function render({ key }, summary) {
  const [node, logs] = await Promise.all([get("node", { key }), get("logs", { key })]);
  const written = node.entry === null ? null : await definition(node.entry, summary.revision);
  return [
    h("nav", { class: "faint", "aria-label": "Ancestors" },
      h("a", { href: "#/tree" }, "Components"),
      node.ancestors.map((it) => [" / ", h("a", { href: href("node", { key: it.key }) }, it.title)])),
    h("div", { class: "heading" },
      h("div", { class: "heading grow" },
        h("h1", {}, node.title),
        node.status !== "group" && badge(node.status),
        node.component !== node.title && h("span", { class: "faint" }, node.component)),
      actions(node, written, summary)),
    node.why.length > 0 && why(node, written?.errors ?? []),
    h("div", { class: "columns" },
      h("div", { class: "stack" }, about(node, written), effects(node), card("Log", logLines(logs, false))),
      h("div", { class: "stack" }, figures(node), services(node), children(node), config(written))),
  ];
}

async function definition(id, revision) {
  if (known.id !== id || known.revision !== revision) {
    // An entry that is running may no longer be in a file that has errors.
    const written = await get("config", { id }).catch(() => null);
    known = { id, revision, written };
  }
  return known.written;
}

function actions({ key, title, entry: id, fiber, status }, written, { can_edit, revision }) {
  const button = (label, onclick, style) => h("button", { id: label.toLowerCase(), class: style, onclick }, label);
  const direct = (label, change, style) => button(label, () => propose(`${label} ${title}`, change, revision), style);
  const isEditable = can_edit && id !== null;
  const takesConfig = written && !written.is_container && written.component?.takes_config !== false;
  return h("div", { class: "bar" },
    fiber !== null && h("a", { class: "button", href: href("graph", { focus: key }) }, "Graph"),
    can_edit && fiber !== null && direct("Restart", { action: "restart", key }),
    isEditable && [
      status === "disabled" ? direct("Enable", { action: "enable", id }) : direct("Disable", { action: "disable", id }),
      takesConfig && button("Configure", () => configure(id)),
      button("Move", () => move(id, revision)),
      direct("Remove", { action: "remove", id }, "danger"),
    ]);
}

function why({ why: causes, status }, errors) {
  const isWell = status === "active";
  return h("section", { id: "why", class: `notice ${isWell ? "warning" : status}` },
    h("h2", {}, isWell ? "It is running, but" : "Why it is not running"),
    h("ol", { class: "causes" },
      causes.map(({ text, cause }) => h("li", {}, words(text), cause && [" → ", nodeLink(cause)])),
      errors.map((error) => h("li", {}, error.field && [h("code", {}, error.field), ": "], finding(error)))));
}

function about({ docs, defined_at }, written) {
  if (!docs && !defined_at && !written) return null;
  const prose = (docs ?? "").split("```")[0].trim();
  const paragraphs = prose.split(/\n\s*\n/).filter(Boolean).map((text) => h("p", {}, words(text.replace(/\s*\n\s*/g, " "))));
  const place = (label, text) => text && h("p", { class: "faint" }, label, h("code", {}, text));
  return card("About", h("div", { class: "docs padded" }, paragraphs, place("Code: ", defined_at), place("Entry: ", written?.written_at)));
}

function effects({ effects: list }) {
  const item = ({ label, key, at, depth }) =>
    h("li", { class: "pair", vars: { depth } },
      h("span", {}, label, key !== null && [" ", h("span", { class: "tag" }, printable(key))]),
      h("code", { class: "faint" }, at));
  const rest = andMore(list);
  return card(["Live effects", h("span", { class: "faint" }, count(list.total))], list.total === 0
    ? empty("None.")
    : h("ol", { id: "effects", class: "effects lines" }, list.items.map(item), rest && h("li", {}, rest)));
}

function figures({ counts }) {
  if (!counts) return null;
  const figure = (label, value) => h("div", {}, h("dt", {}, label), h("dd", {}, value));
  return h("dl", { class: "card figures" },
    figure("Restarts", count(counts.restarts)),
    figure("Failures", count(counts.failures)),
    figure("Last load", counts.load_ms === null ? "–" : duration(counts.load_ms)));
}

function services({ injects, provides, fiber }) {
  const name = ({ service, realm, optional }) =>
    h("span", {}, h("code", {}, service), optional && h("span", { class: "faint" }, " optional"), realm && [" ", h("span", { class: "tag" }, realm)]);
  const missing = ({ optional }) => fiber !== null && badge(optional ? "idle" : "bad", "missing");
  const injected = (it) => h("li", { class: "pair" }, name(it), it.provider ? nodeLink(it.provider) : missing(it));
  const provided = (it) => h("li", {}, name(it), it.consumers.total > 0 ? links(it.consumers) : h("p", { class: "faint" }, "Nothing uses it."));
  return [
    injects.length > 0 && card("Injects", h("ul", { class: "lines" }, injects.map(injected))),
    provides.length > 0 && card("Provides", h("ul", { class: "lines" }, provides.map(provided))),
  ];
}

function children({ children: list }) {
  return list.total > 0 && card("Children", h("div", { class: "padded" }, links(list)));
}

function links(list) {
  return h("div", { class: "links" }, list.items.map(nodeLink), andMore(list));
}

function config(written) {
  if ((written?.config ?? null) === null) return null;
  const plain = (_, value) => {
    if (value?.__hidden !== undefined) return value.expression ? `= ${value.expression}` : "••••••";
    return value?.__jsExpr === undefined ? value : `= ${value.__jsExpr}`;
  };
  return card("Config", h("pre", { id: "config", class: "padded" }, printable(JSON.stringify(written.config, plain, 2))));
}
