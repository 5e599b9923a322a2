// A form made from a JSON Schema.
//
// An editor has an `element`, and `read(pointer, slots)`. That gives its value, or `undefined` for
// none, and notes in `slots` where an error about `pointer` goes. A value that was not touched is
// given back as it came, so a hidden one stays what it is.

import { classes, h } from "./dom.js";
import { words } from "./parts.js";

const JSON_HINT = 'JSON. Leave a `{ "__hidden": .. }` as it is to keep that value. `{ "__jsExpr": ".." }` is an expression.';

let fieldsMade = 0;

/** An editor's text is wrong in a way that the page can tell. */
export class FieldError extends Error {
  constructor(field, message) {
    super(message);
    this.findings = [{ field, message }];
  }
}

export function editor(label, fullSchema, value, isRequired = false) {
  const schema = withoutNull(fullSchema);
  const isOpaque = isHidden(value) || isExpression(value);
  const fits = (test) => value === undefined || value === null || (test && !isOpaque);
  const about = { label, schema, isRequired };
  if (kindOf(schema)) {
    const isCollection = typeof value === "object" && value !== null && !isOpaque;
    if (!isCollection) return scalar(about, value);
  } else if (schema.properties && !schema.oneOf && !schema.anyOf && fits(isMap(value))) {
    return record(about, value);
  } else if (isMap(schema.items) && fits(Array.isArray(value))) {
    return list(about, value);
  }
  return json(about, value);
}

const isMap = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
const isHidden = (value) => value?.__hidden !== undefined;
const isExpression = (value) => value?.__jsExpr !== undefined;

/** An `Option` is edited as what is in it. */
function withoutNull(schema) {
  const others = schema.anyOf?.filter((it) => it.type !== "null");
  return others?.length === 1 ? { ...others[0], ...schema, anyOf: undefined } : schema;
}

function variantsOf(schema) {
  const variants = schema.enum ?? schema.oneOf?.flatMap((it) => it.enum ?? [it.const]);
  return variants?.includes(undefined) ? undefined : variants?.filter((it) => it !== null);
}

/** `undefined` unless one input can hold it. */
function kindOf(schema) {
  const type = [schema.type].flat().find((it) => it !== "null");
  if (variantsOf(schema) || type === "boolean") return "choice";
  if (type === "integer" || type === "number") return "number";
  if (type === "string" || String(schema.required) === "secs,nanos") return "text";
}

function scalar(about, value) {
  const { schema } = about;
  const code = value?.__jsExpr ?? value?.expression;
  const plain = kindOf(schema) === "choice" ? choice(schema, value) : line(about, code === undefined ? value : undefined);
  const formula = h("input", { class: "expression", spellcheck: "false", value: value?.__jsExpr, placeholder: value?.expression ?? "process.env.NAME" });
  const toggle = h("button", { type: "button", class: "quiet", "aria-label": `Make ${about.label} an expression`, title: "An expression" }, "ƒx");
  const clear = isHidden(value) && h("button", { type: "button", class: "quiet", "aria-pressed": "false", "aria-label": `Clear ${about.label}` }, "Clear");
  const holder = h("div", { class: "control" }, plain.input, toggle, clear);
  const field = frame(about, plain.input, holder);
  const isPressed = (button) => button && button.ariaPressed === "true";

  const showFormula = (isFormula) => {
    toggle.ariaPressed = String(isFormula);
    holder.firstChild.replaceWith(field.adopt(isFormula ? formula : plain.input));
  };
  showFormula(code !== undefined);
  toggle.onclick = () => showFormula(!isPressed(toggle));
  if (clear) {
    clear.onclick = () => {
      clear.ariaPressed = String(!isPressed(clear));
      plain.input.disabled = formula.disabled = isPressed(clear);
    };
  }
  return {
    element: field.element,
    read(pointer, slots) {
      slots.set(pointer, field);
      if (isPressed(clear)) return undefined;
      const typed = isPressed(toggle) && formula.value ? { __jsExpr: formula.value } : plain.read();
      return typed === undefined && isHidden(value) ? value : typed;
    },
  };
}

function choice(schema, value) {
  const variants = variantsOf(schema) ?? [true, false];
  const unset = isHidden(value) ? "Hidden, and kept" : defaultText(schema);
  const options = variants.map((it, index) => h("option", { value: index, selected: it === value }, String(it)));
  const input = h("select", {}, h("option", { value: "" }, unset), options);
  return { input, read: () => (input.value !== "" ? variants[input.value] : value === null ? null : undefined) };
}

function line({ schema, isRequired }, value) {
  const shown = isHidden(value) ? "" : String(value ?? "");
  const placeholder = isHidden(value) ? "Hidden, and kept" : defaultText(schema);
  // An `input` would turn the line breaks of a pasted key into spaces.
  const style = classes("line", schema.writeOnly && "secret");
  const input = h("textarea", { class: style, rows: 1, placeholder, autocomplete: "off", spellcheck: "false", onkeydown: submitOnEnter });
  input.value = shown;
  const initial = input.value;
  const read = () => {
    if (input.value === initial) return value;
    if (input.value === "") return isRequired && schema.type === "string" ? "" : undefined;
    // Any other goes as text, which the loader reads as a number without rounding it, or refuses.
    const isExact = kindOf(schema) === "number" && String(Number(input.value)) === input.value && Number.isFinite(Number(input.value));
    return isExact ? Number(input.value) : input.value;
  };
  return { input, read };
}

function submitOnEnter(event) {
  if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
  event.preventDefault();
  event.target.form.requestSubmit();
}

function defaultText({ default: value }) {
  if (value?.secs !== undefined) return `Default: ${value.secs + value.nanos / 1e9}s`;
  return (value ?? "") === "" || typeof value === "object" ? "Not set" : `Default: ${value}`;
}

function record(about, value) {
  const { properties, required = [] } = about.schema;
  const own = (name) => (value && Object.hasOwn(value, name) ? value[name] : undefined);
  const names = new Set([...required.filter((name) => Object.hasOwn(properties, name)), ...Object.keys(properties)]);
  const parts = [...names].map((name) => [name, editor(name, properties[name], own(name), required.includes(name))]);
  const unknown = Object.keys(value ?? {}).filter((name) => !Object.hasOwn(properties, name));
  parts.push(...unknown.map((name) => [name, json({ label: name, schema: {} }, value[name])]));
  const field = group(about, parts.map(([, part]) => part.element));
  return {
    element: field.element,
    read(pointer, slots) {
      slots.set(pointer, field);
      const escaped = (name) => name.replaceAll("~", "~0").replaceAll("/", "~1");
      const values = parts.map(([name, part]) => [name, part.read(`${pointer}/${escaped(name)}`, slots)]);
      const given = values.filter(([, it]) => it !== undefined);
      return given.length > 0 || value ? Object.fromEntries(given) : value;
    },
  };
}

function list(about, value) {
  const parts = new Set();
  const rows = h("div", { class: "stack" });
  const add = (item) => {
    const part = editor("Item", about.schema.items, item);
    const onclick = () => {
      parts.delete(part);
      row.remove();
      adder.focus();
    };
    const row = h("div", { class: "control" }, part.element, h("button", { type: "button", class: "quiet", "aria-label": "Remove this item", onclick }, "✕"));
    parts.add(part);
    rows.append(row);
    return row;
  };
  value?.forEach(add);
  const onclick = () => add().querySelector("input, select, textarea")?.focus();
  const adder = h("button", { type: "button", onclick }, "Add an item");
  const field = group(about, [rows, adder]);
  return {
    element: field.element,
    read(pointer, slots) {
      slots.set(pointer, field);
      const items = [];
      for (const part of parts) {
        const item = part.read(`${pointer}/${items.length}`, slots);
        if (item !== undefined) items.push(item);
      }
      return items.length > 0 || value ? items : value;
    },
  };
}

/** The fallback, for whatever the schema does not describe simply. */
export function json(about, value) {
  const initial = value === undefined || value === null ? "" : JSON.stringify(value, null, 2);
  const input = h("textarea", { rows: Math.min(16, initial.split("\n").length + 2), spellcheck: "false", placeholder: "JSON" }, initial);
  const description = [about.schema.description, JSON_HINT].filter(Boolean).join(" ");
  const field = frame({ ...about, schema: { description } }, input);
  return {
    element: field.element,
    text: () => input.value,
    field,
    read(pointer, slots) {
      slots.set(pointer, field);
      if (input.value === initial) return value;
      try {
        return input.value.trim() ? JSON.parse(input.value, keepingLargeIntegers) : undefined;
      } catch (error) {
        throw new FieldError(pointer, `This is not JSON: ${error.message}`);
      }
    },
  };
}

/** As text, which the loader reads as a number. */
function keepingLargeIntegers(_, value, context) {
  return Number.isInteger(value) && !Number.isSafeInteger(value) ? (context?.source ?? value) : value;
}

/** One input, with its label, its description and a place for its errors. */
export function frame({ label, schema = {}, isRequired }, input, control = input) {
  const id = `field-${fieldsMade++}`;
  const error = h("p", { id: `${id}-error`, class: "error" });
  let current;
  const adopt = (element) => {
    current = element;
    Object.assign(element, { id, name: label });
    element.setAttribute("aria-describedby", `${id}-hint ${id}-error`);
    return element;
  };
  adopt(input);
  const title = h("label", { for: id }, label, isRequired && h("span", { class: "faint" }, " (required)"));
  const element = h("div", { class: "field" }, title, control, error, hint(schema, `${id}-hint`));
  const showError = (content) => {
    error.append(content, " ");
    current.ariaInvalid = "true";
  };
  return { element, adopt, showError };
}

/** The outermost one has no label and no border. */
function group({ label, schema }, content) {
  const error = h("p", { class: "error" });
  const element = label
    ? h("fieldset", { class: "field" }, h("legend", {}, label), hint(schema), error, content)
    : h("div", { class: "stack" }, h("div", { class: "field" }, error), content);
  return { element, showError: (message) => error.append(message, " ") };
}

function hint({ description }, id) {
  return description && h("p", { id, class: "hint" }, words(description.replace(/\s*\n\s*/g, " ")));
}
