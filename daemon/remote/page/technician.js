// The technician's screen and its PIN. The daemon checks the PIN on every change; the page only
// holds it, and never stores it.

import { drawBank } from "./bank.js";
import { makeControls } from "./controls.js";
import { drawCurve } from "./curve.js";
import { byId, counted, setText } from "./dom.js";
import { jobRunning, number } from "./hall.js";
import { drawJobs } from "./jobs.js";
import { link, notify, request } from "./link.js";
import { drawPlan } from "./plan.js";

const IDLE_MS = 10 * 60 * 1000;

const showSound = makeControls(byId("sound"));
const showEq = makeControls(byId("eq"));
const showSends = makeControls(byId("sends"));
let touchedAt = 0;

for (const name of ["pointerdown", "keydown"]) addEventListener(name, () => (touchedAt = Date.now()));

byId("gate").onsubmit = async (event) => {
  event.preventDefault();
  const field = /** @type {HTMLInputElement} */ (byId("pin"));
  const pin = field.value.trim();
  field.value = "";
  const answer = await request("/pin", [], pin).catch(() => null);
  if (answer?.response.ok) link.pin = pin;
  else notify(`Refused: ${answer?.body.error ?? "the daemon did not answer"}`);
  touchedAt = Date.now();
  link.redraw();
};

export function drawTechnician() {
  if (jobRunning()) touchedAt = Date.now();
  if (Date.now() - touchedAt > IDLE_MS) link.pin = "";
  const shut = link.layout?.pin !== false && !link.pin;
  byId("gate").hidden = !shut;
  byId("workshop").hidden = shut;
  if (shut || !link.view) return;
  drawJobs();
  drawBank();
  showSound((name) => /^(reverb\/|early\/|variation$|fade$|gain$)/.test(name));
  showEq((name) => name.startsWith("eq/"));
  byId("send-card").hidden = !showSends((name) => /^line\/\d+\/(hall|send)/.test(name));
  drawPlan();
  drawCurve();
  const { version, rate_hz, period_frames } = link.view.status;
  const load = `load ${Math.round(100 * number("load"))} % · ${counted(number("xruns"), "xrun")}`;
  setText(byId("system"), `Aula ${version} · ${rate_hz} Hz · period ${period_frames} · ${load}`);
}
