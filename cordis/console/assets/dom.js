// Making and updating elements. A string only ever becomes a text node.

const SVG = "http://www.w3.org/2000/svg";

/** An HTML element. `vars` sets CSS variables, and `onclick` and the like add listeners. */
export function h(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS(SVG, tag), attributes, children);
}

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "vars") {
      // The content security policy allows this, and no `style` attribute.
      for (const [key, text] of Object.entries(value)) element.style.setProperty(`--${key}`, text);
    } else if (name.startsWith("on")) {
      element[name] = value;
    } else if (isPresent(value)) {
      element.setAttribute(name, value === true ? "" : value);
    }
  }
  element.append(...present(children));
  return element;
}

function isPresent(value) {
  return value !== null && value !== undefined && value !== false;
}

function present(children) {
  return children.flat(Infinity).filter((child) => isPresent(child) && child !== "");
}

export function classes(...names) {
  return names.filter(Boolean).join(" ");
}

/** Gives `parent` these children, and keeps the elements that it can, with their focus and scroll. */
export function update(parent, ...children) {
  updateChildren(parent, h("div", {}, children));
}

function updateChildren(old, fresh) {
  const wanted = [...fresh.childNodes];
  wanted.forEach((child, index) => {
    const existing = old.childNodes[index];
    if (!existing) old.append(child);
    else if (!isSame(existing, child)) existing.replaceWith(child);
    else if (child.nodeType === Node.ELEMENT_NODE) updateElement(existing, child);
    else if (existing.data !== child.data) existing.data = child.data;
  });
  while (old.childNodes.length > wanted.length) old.lastChild.remove();
}

/** A button that has become another must not keep the focus that was meant for the first. */
function isSame(old, fresh) {
  return old.nodeName === fresh.nodeName && old.id === fresh.id;
}

function updateElement(old, fresh) {
  for (const name of old.getAttributeNames()) {
    // Whether a `details` is open is the reader's choice.
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) === value) continue;
    if (name === "style") old.style.cssText = value;
    else old.setAttribute(name, value);
  }
  for (const event of ["onclick", "oninput", "onchange", "onkeydown"]) old[event] = fresh[event];
  const value = fresh.value;
  updateChildren(old, fresh);
  if (old.matches("input, select") && old !== document.activeElement) old.value = value;
}
