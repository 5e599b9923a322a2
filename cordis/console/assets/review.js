// The dialog, and its last step: what a change would do, and the button that makes it.

import { post, refresh } from "./api.js";
import { classes, h } from "./dom.js";
import { andMore, badge, card, words } from "./parts.js";

const dialog = document.getElementById("dialog");
// A secret that was typed does not stay in the page.
dialog.onclose = () => dialog.open || dialog.replaceChildren();

/** A form whose `submit` may throw. Its button is off while that runs, so nothing is sent twice. */
export function step({ title, content, action, submit, back, onError }) {
  const errors = h("div", { class: "errors stack", role: "alert" });
  const button = action && h("button", { id: "submit", class: "primary" }, action);
  const fail = (problem) => errors.append(explain(problem, onError?.(problem) ?? problem.findings ?? []) ?? "");
  const onsubmit = async (event) => {
    event.preventDefault();
    if (button.disabled) return;
    errors.replaceChildren();
    button.disabled = true;
    await submit().catch(fail);
    button.disabled = false;
    if (errors.childElementCount > 0) errors.scrollIntoView({ block: "nearest" });
    // A button that was off has lost the focus.
    if (element.isConnected) (element.querySelector("[aria-invalid]") ?? button).focus();
  };
  const element = h("form", { class: "step", onsubmit },
    h("h2", { id: "dialog-title" }, title),
    h("div", { class: "stack" }, errors, content),
    h("footer", {},
      h("button", { id: "cancel", type: "button", onclick: back ?? (() => dialog.close()) }, back ? "Back" : action ? "Cancel" : "Close"),
      button));
  const show = () => {
    dialog.replaceChildren(element);
    if (!dialog.open) dialog.showModal();
    element.querySelector("input, select, textarea, #cancel").focus();
  };
  return { show, fail };
}

export function showProblem(title, problem) {
  const it = step({ title });
  it.fail(problem);
  it.show();
}

/** `findings` are those that have no field to be shown at. */
function explain(problem, findings) {
  if (problem.status === 409) {
    const onclick = () => post("reload").catch(() => {}).then(close);
    return h("div", { id: "stale", class: "notice warning" },
      h("p", {}, "The config file has changed since this page read it, so nothing was saved."),
      h("button", { type: "button", onclick }, "Discard this, and load the latest"));
  }
  if (problem.findings?.length > 0 && findings.length === 0) return null;
  const lines = findings.length > 0 ? findings.map(finding) : [words(problem.message)];
  return h("div", { class: "notice bad" }, lines.map((line) => h("p", {}, line)));
}

export function finding({ message, help }) {
  return words(help ? `${message}; ${help}` : message);
}

function close() {
  dialog.close();
  refresh();
}

/** Asks the host what `change` would do, and shows that. `back` returns to the form. */
export async function review(title, change, revision, back) {
  const proposal = { revision, change };
  const { files, impact, warnings } = await post("preview", proposal);
  const isRestart = change.action === "restart";
  const submit = async () => {
    const { is_final } = await post("commit", proposal);
    if (is_final) return close();
    step({ title, content: h("p", {}, "The loader is still at work on this. A strict one takes it back if a component then fails.") }).show();
  };
  const content = [
    impact.affects_console && h("p", { class: "notice bad" }, "This reaches the console itself. If that stops or restarts, this page loses its connection."),
    warnings.map((it) => h("p", { class: "notice warning" }, finding(it))),
    consequences(impact),
    files.map(diff),
    files.length > 0 && h("p", { class: "faint" }, words("`***` stands for a comment, or for a value that may be a secret. Both stay in the file.")),
    !isRestart && files.length === 0 && h("p", {}, "The file says this already."),
  ];
  step({ title, content, action: isRestart ? "Restart" : files.length > 0 && "Save", submit, back }).show();
}

function consequences({ stops, restarts, starts, may_start }) {
  const rows = [["bad", "Stops", stops], ["warning", "Restarts", restarts], ["good", "Starts", starts], ["loading", "May start", may_start]];
  const shown = rows.filter(([, , names]) => names.total > 0);
  if (shown.length === 0) return h("p", { id: "impact" }, "Nothing starts, restarts or stops.");
  return h("dl", { id: "impact", class: "impact" },
    shown.map(([tone, label, names]) => [h("dt", {}, badge(tone, label)), h("dd", {}, names.items.join(", "), " ", andMore(names))]));
}

function diff({ name, lines }) {
  const line = ({ sign, number, text, starts_hunk }) =>
    h("li", { class: classes({ "+": "good", "-": "bad" }[sign], starts_hunk && "hunk") }, h("span", { class: "number" }, number), `${sign} ${text}`);
  const rest = andMore(lines);
  return card(name, h("ol", { class: "diff", tabindex: 0 }, lines.items.map(line), rest && h("li", {}, rest)));
}
