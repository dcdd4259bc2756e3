// The one judgement of how the system is, from which the page takes its colour.

import { OFF_DB, capital, counted, decibels } from "./dom.js";
import { alarms, channels, evacuated, isOn, jobRunning, members, number, text, trouble } from "./hall.js";
import { link } from "./link.js";

/** @typedef {{tone: "good" | "idle" | "warn" | "bad", headline: string, detail: string}} Condition */

/** The name of a level's address in each family that can be muted. */
export const LEVELS = { zone: "trim", line: "level", microphone: "trim", loudspeaker: "trim" };

/** Every part that is muted or turned right down, by name. */
export const mutedParts = () =>
  Object.entries(LEVELS).flatMap(([family, level]) =>
    members(family)
      .filter((part) => isOn(`${part}/mute`) || (family !== "line" && number(`${part}/${level}`) <= OFF_DB))
      .map((part) => ({ part, label: `${capital(family)}: ${text(`${part}/name`)}` })),
  );

/** Whether the guard has heard the loop ring, so that the measured margin cannot be believed. */
export const rang = () =>
  alarms().some(({ kind }) => kind === "howl" || kind === "latched") ||
  (link.view?.status.duck_db ?? 0) < 0 ||
  link.view?.status.latched === true;

const unwell = () => [...channels("microphone"), ...channels("loudspeaker")].filter(trouble);

/** @returns {Condition} */
function activity() {
  const [state, reason] = [text("state"), capital(text("reason"))];
  if (evacuated())
    return { tone: "bad", headline: "Evacuation mute", detail: "Silent until it is released" };
  if (state === "no-jack") return { tone: "bad", headline: "No audio", detail: reason };
  if (state === "fault") return { tone: "bad", headline: "Silenced by a fault", detail: reason };
  if (state === "latched") return { tone: "bad", headline: "Held down", detail: reason };
  if (jobRunning()) {
    const progress = `${capital(text("job/stage"))}, ${Math.round(100 * number("job/progress"))} %`;
    return { tone: "warn", headline: capital(state), detail: text("job/prompt") || progress };
  }
  if (isOn("mute")) return { tone: "warn", headline: "Muted", detail: "The system is silent" };
  if (state !== "running") return { tone: "warn", headline: capital(state), detail: reason };
  const muted = mutedParts().map(({ label }) => label);
  if (muted.length) return { tone: "warn", headline: "Partly muted", detail: muted.join(" · ") };
  if (!(number("applied") > OFF_DB))
    return { tone: "idle", headline: "Off", detail: "The hall's own acoustics" };
  const detail = `${text("preset") || "Master"} at ${decibels(number("applied"))}`;
  return { tone: rang() ? "warn" : "good", headline: "Playing", detail };
}

/** @returns {Condition} */
export function condition() {
  if (!link.connected) {
    const detail = link.lastHeard && `Last heard at ${link.lastHeard}`;
    return { tone: "bad", headline: "No contact", detail };
  }
  const now = activity();
  const [count, gone] = [alarms().length, link.view?.status.unconnected ?? 0];
  const faults = [
    count && counted(count, "alarm"),
    gone ? `${counted(gone, "port")} not connected` : unwell().length && `${counted(unwell().length, "channel")} at fault`,
  ].filter(Boolean);
  if (!faults.length) return now;
  if (now.tone === "bad") return { ...now, detail: [...faults, now.detail].join(" · ") };
  const headline = String(faults.shift());
  const doing = now.headline === "Playing" ? [now.detail] : [now.headline, now.detail];
  return { tone: "bad", headline, detail: [...faults, ...doing].join(" · ") };
}
