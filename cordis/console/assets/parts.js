// Pieces that several pages use.

import { href, setParameters } from "./api.js";
import { h } from "./dom.js";

export function badge(status, text = status) {
  return h("span", { class: `badge ${status}` }, text);
}

export function nodeLink({ key, title, status }) {
  return h("a", { class: `dot ${status}`, href: href("node", { key }), title: status }, title);
}

/** Control characters could hide or reorder what is around them. */
export function printable(text) {
  const escape = (character) => `\\u{${character.codePointAt(0).toString(16)}}`;
  return text.replace(/[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g, escape);
}

/** A message, with what it has in backticks set as code. */
export function words(text) {
  const pieces = printable(text).split(/`([^`\n]*)`/);
  return h("span", { class: "words" }, pieces.map((piece, index) => (index % 2 ? h("code", {}, piece) : piece)));
}

export function card(title, ...content) {
  return h("section", { class: "card" }, h("h2", {}, title), content);
}

export function empty(text) {
  return h("p", { class: "empty" }, words(text));
}

/** For a list that the host has cut short. */
export function andMore({ items, total }) {
  return total > items.length && h("span", { class: "faint" }, `and ${count(total - items.length)} more`);
}

export function count(number) {
  return number.toLocaleString("en");
}

export function plural(number, noun) {
  return `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
}

export function duration(ms) {
  if (ms < 1) return `${ms.toFixed(2)} ms`;
  if (ms < 1000) return `${ms.toFixed(ms < 10 ? 1 : 0)} ms`;
  if (ms < 120_000) return `${(ms / 1000).toFixed(ms < 10_000 ? 1 : 0)} s`;
  if (ms < 7_200_000) return `${Math.round(ms / 60_000)} min`;
  return `${Math.round(ms / 3_600_000)} h`;
}

export function searchBox(label, value) {
  const oninput = (event) => setParameters({ search: event.target.value, page: null });
  const placeholder = `${label}  ( / )`;
  return h("input", { id: "search", class: "grow", type: "search", "aria-label": label, placeholder, value, oninput });
}

export function chip(address, isCurrent, tone, ...content) {
  return h("a", { class: `chip ${tone}`, href: address, "aria-current": isCurrent && "true" }, content);
}
