// The first step of each change: the form that asks for its details.

import { get } from "./api.js";
import { h } from "./dom.js";
import { editor, frame, json } from "./form.js";
import { words } from "./parts.js";
import { finding, review, showProblem, step } from "./review.js";

const GROUP = { name: "cordis:group", description: "Holds other entries.", takes_config: false };

/** A change that needs no form. */
export function propose(title, change, revision) {
  review(title, change, revision).catch((problem) => showProblem(title, problem));
}

export async function configure(id) {
  const title = `Configure ${id}`;
  try {
    const { revision, component, config } = await get("config", { id });
    const fields = configFields(component?.schema, config);
    ask(title, fields.element, revision, (slots) => ({ action: "configure", id, ...fields.read(slots) }));
  } catch (problem) {
    showProblem(title, problem);
  }
}

export async function move(id, revision) {
  const title = `Move ${id}`;
  try {
    const place = await placeFields();
    ask(title, place.element, revision, () => ({ action: "move", id, ...place.read() }));
  } catch (problem) {
    showProblem(title, problem);
  }
}

export async function addEntry(revision) {
  const title = "Add an entry";
  try {
    const [components, place] = await Promise.all([get("components"), placeFields()]);
    askForEntry(title, [...components, GROUP], place, revision);
  } catch (problem) {
    showProblem(title, problem);
  }
}

function askForEntry(title, components, place, revision) {
  const name = h("select", {}, components.map((it) => h("option", {}, it.name)));
  const id = h("input", { placeholder: "Made up, if left empty", autocomplete: "off" });
  const details = h("div", { class: "stack" });
  let fields;
  name.onchange = () => {
    const { description, takes_config, schema } = components[name.selectedIndex];
    fields = takes_config ? configFields(schema, null) : null;
    details.replaceChildren(h("p", { class: "faint" }, words(description.split("\n\n")[0].replaceAll("\n", " "))), fields?.element ?? "");
  };
  name.onchange();
  const content = [frame({ label: "Component" }, name).element, details, frame({ label: "Id" }, id).element, place.element];
  ask(title, content, revision, (slots) => {
    const config = name.value === GROUP.name ? { config: [] } : fields?.read(slots);
    return { action: "add", name: name.value, id: id.value || null, ...place.read(), ...config };
  });
}

/** Shows a form. `read` makes the change, and notes where errors go. */
function ask(title, content, revision, read) {
  let slots;
  const form = step({
    title,
    content,
    action: "Review",
    async submit() {
      slots = new Map();
      clearErrors();
      await review(title, read(slots), revision, form.show);
    },
    onError: (problem) => placeFindings(problem.findings ?? [], slots),
  });
  form.show();
}

function clearErrors() {
  for (const error of document.querySelectorAll("dialog .error")) error.replaceChildren();
  for (const input of document.querySelectorAll("dialog [aria-invalid]")) input.ariaInvalid = null;
}

/** Shows each at its field, or at the nearest one around that. Returns those that have none. */
function placeFindings(findings, slots) {
  return findings.filter((it) => {
    let pointer = it.field;
    while (pointer && !slots.has(pointer)) pointer = pointer.slice(0, pointer.lastIndexOf("/"));
    const slot = slots.get(pointer);
    if (slot && pointer !== it.field) slot.showError(words(`\`${it.field}\`:`));
    slot?.showError(finding(it));
    return !slot;
  });
}

/** The form, with a switch to raw text. Without a schema there is only the text. */
function configFields(schema, config) {
  const asText = (value) => json({ label: "Config", schema: {} }, value);
  const asForm = (value) => editor(schema.properties ? "" : "Config", schema, value ?? undefined);
  let isText = !schema;
  let current = isText ? asText(config) : asForm(config);
  const holder = h("div", {}, current.element);

  const toggle = schema && h("button", { id: "raw", type: "button", "aria-pressed": "false" }, "Edit as text");
  const flip = () => {
    const slots = new Map();
    clearErrors();
    try {
      const value = current.read("", slots);
      isText = !isText;
      current = isText ? asText(value) : asForm(value);
      toggle.ariaPressed = String(isText);
      holder.replaceChildren(current.element);
    } catch (problem) {
      placeFindings(problem.findings, slots);
    }
  };
  if (toggle) toggle.onclick = flip;
  return {
    element: h("div", { class: "stack" }, holder, toggle && h("div", {}, toggle)),
    read(slots) {
      if (!isText) return { config: current.read("", slots) ?? null };
      slots.set("", current.field);
      return { text: current.text() };
    },
  };
}

async function placeFields() {
  const { rows } = await get("tree", { status: "group" });
  const groups = rows.filter((row) => row.is_match && row.key.startsWith("entry:"));
  const parent = h("input", { list: "groups", placeholder: "The top of the main file", autocomplete: "off" });
  const position = h("input", { type: "number", min: 1, step: 1, placeholder: "Last" });
  const element = [
    frame({ label: "Group", schema: { description: "The id of a group or an include." } }, parent).element,
    h("datalist", { id: "groups" }, groups.map((row) => h("option", { value: row.title }))),
    frame({ label: "Position", schema: { description: "1 is the first." } }, position).element,
  ];
  return { element, read: () => ({ parent: parent.value || null, index: position.value ? position.value - 1 : null }) };
}
