// The host's JSON, and the page's own address.

/** The host has answered with an error. */
export class Problem extends Error {
  constructor(status, body) {
    super(body.error);
    this.status = status;
    this.findings = body.findings ?? [];
  }
}

/** Longer than the host waits for the loader. */
const TIMEOUT_MS = 20000;

async function request(path, options) {
  const response = await fetch(`api/${path}`, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) });
  const isJson = response.headers.get("content-type") === "application/json";
  const body = isJson ? await response.json() : { error: await response.text() };
  if (!response.ok) throw new Problem(response.status, body);
  return body;
}

export function get(path, parameters = {}) {
  return request(`${path}?${query(parameters)}`);
}

export function post(path, body = {}) {
  const headers = { "content-type": "application/json" };
  return request(path, { method: "POST", headers, body: JSON.stringify(body) });
}

function query(parameters) {
  const given = Object.entries(parameters).filter(([, value]) => (value ?? "") !== "");
  return new URLSearchParams(given).toString();
}

/** The link to a page. All that a page shows is in its address, so it can be shared and reloaded. */
export function href(page, parameters = {}) {
  const text = query(parameters);
  return text ? `#/${page}?${text}` : `#/${page}`;
}

export function currentRoute() {
  const [page, text] = location.hash.slice(2).split("?");
  return { page, parameters: Object.fromEntries(new URLSearchParams(text)) };
}

/** Changes some parameters of this page, with no new step in the history. */
export function setParameters(changes) {
  const { page, parameters } = currentRoute();
  history.replaceState(null, "", href(page || "tree", { ...parameters, ...changes }));
  refresh();
}

/** Asks for the page to be drawn afresh now. */
export function refresh() {
  dispatchEvent(new Event("refresh"));
}
