// The link to the daemon. The page keeps no state of the hall, but for values on their way there.

import { byId, setText } from "./dom.js";

/** @typedef {number | string | boolean} Argument */

const POLL_MS = 150;
const RETRY_MS = 500;
const LAYOUT_MS = 5000;
const PATIENCE_MS = 2000;
const NOTICE_MS = 8000;

export const link = {
  /** @type {import("./hall.js").View | null} */
  view: null,
  /** @type {import("./hall.js").Layout | null} */
  layout: null,
  connected: false,
  mayChange: false,
  lastHeard: "",
  token: "",
  pin: "",
  redraw() {},
};

/** @param {string} path @param {Argument[]} [body] makes it a POST */
export async function request(path, body, pin = link.pin) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), PATIENCE_MS);
  // A header carries bytes, and the daemon compares them with the venue file's UTF-8.
  /** @param {string} words */
  const bytes = (words) => String.fromCharCode(...new TextEncoder().encode(words));
  const headers = new Headers();
  if (link.token) headers.set("Authorization", `Bearer ${bytes(link.token)}`);
  if (pin && body) headers.set("Aula-PIN", bytes(pin));
  try {
    const method = body ? "POST" : "GET";
    const options = { method, body: JSON.stringify(body), headers, signal: abort.signal };
    const response = await fetch(path, options);
    return { response, body: await response.json() };
  } finally {
    clearTimeout(timer);
  }
}

let noticeTimer = 0;

/** @param {string} message */
export function notify(message) {
  setText(byId("refused"), message);
  byId("refused").hidden = false;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("refused").hidden = true), NOTICE_MS);
}

/**
 * Posts to an OSC address, given without "/aula/", and tells whether the daemon took it.
 * @param {string} name @param {...Argument} args
 */
export async function send(name, ...args) {
  try {
    const { response, body } = await request(`/aula/${name}`, args);
    if (!response.ok) notify(`Refused (${name}): ${body.error}`);
    if (response.status === 403) link.pin = ""; // or each further tap would spend a guess
    return response.ok;
  } catch {
    notify(`The daemon did not confirm ${name}. Assume that it did not arrive.`);
    return false;
  }
}

/**
 * Values that were set here, until a view has come that is newer than their confirmation.
 * @type {Map<string, {value: number, confirmedAt: number}>}
 */
export const pending = new Map();

/**
 * One request at a time for each address, so that none overtakes another; only the latest waits.
 * @param {string} name @param {number} value
 */
export async function set(name, value) {
  const entry = pending.get(name) ?? { value, confirmedAt: 0 };
  const sending = entry.confirmedAt === Infinity;
  pending.set(name, Object.assign(entry, { value, confirmedAt: Infinity }));
  link.redraw();
  if (sending) return;
  for (let sent = NaN; sent !== entry.value; ) {
    sent = entry.value;
    if (!(await send(name, sent))) break;
  }
  entry.confirmedAt = performance.now();
}

/** @param {string} path */
async function get(path) {
  const { response, body } = await request(path);
  if (!response.ok) throw new Error(body.error);
  link.mayChange = response.headers.get("Aula-Access") === "change";
  return body;
}

let layoutAt = -Infinity;

export async function poll() {
  const askedAt = performance.now();
  try {
    if (!link.connected || askedAt - layoutAt > LAYOUT_MS) {
      link.layout = await get("/layout");
      layoutAt = askedAt;
    }
    link.view = await get("/view");
    link.connected = true;
    link.lastHeard = new Date().toLocaleTimeString([], { hourCycle: "h23" });
  } catch {
    link.connected = false;
  }
  for (const [name, entry] of pending) if (entry.confirmedAt < askedAt) pending.delete(name);
  setTimeout(poll, link.connected ? POLL_MS : RETRY_MS);
  link.redraw();
}
