// Commissioning and the other jobs: starting them, their progress, their prompts and results.

import { ask } from "./confirm.js";
import { button, byId, capital, setEnabled, setText, textList } from "./dom.js";
import { evacuated, isOn, jobRunning, jobsBarred, number, text } from "./hall.js";
import { link, send } from "./link.js";

export const SWEEPS = "This plays sweeps through the loudspeakers. Is the hall empty and quiet?";

const JOBS = [
  ["commission", "Commission", SWEEPS],
  ["tune", "Tune all", SWEEPS],
  ["verify", "Verify", SWEEPS],
  ["remeasure", "Remeasure", SWEEPS],
  ["measure", "Measure", SWEEPS],
  ["optimize", "Train filters", "This trains new filters on the measurement, and brings them in."],
  ["rollback", "Roll back", "This returns to the measurement, filters and tuning before the last change."],
];

const starters = JOBS.map(([job, label, question]) => {
  const node = button(label, () => ask(question, label, () => send(job)));
  node.id = job;
  return node;
});
const showSummary = textList(byId("summary"));

byId("jobs").prepend(...starters);
byId("cancel").onclick = () => send("cancel");
byId("continue").onclick = () => send("continue");

function jobText() {
  const state = text("job/state");
  const percent = Math.round(100 * number("job/progress"));
  const detail = { running: `${text("job/stage")}, ${percent}\u00a0%`, failed: `failed: ${text("job/error")}` };
  return number("job/id") ? `${capital(text("job/name"))}: ${Object(detail)[state] ?? state}` : "";
}

export function drawJobs() {
  for (const node of starters) setEnabled(node, !jobsBarred());
  setEnabled(byId("cancel"), jobRunning());
  const bar = evacuated() ? "The evacuation mute" : isOn("lock") ? "The show lock" : "";
  setText(byId("job-bar"), bar && `${bar} refuses these.`);
  setText(byId("job"), jobText());
  byId("job").classList.toggle("failed", text("job/state") === "failed");
  byId("progress").hidden = !jobRunning();
  byId("progress").setAttribute("value", String(number("job/progress") || 0));
  byId("prompt").hidden = !jobRunning() || !text("job/prompt");
  setText(byId("prompt-text"), capital(text("job/prompt")));
  showSummary(link.view?.job_summary ?? []);
}
