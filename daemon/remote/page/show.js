// The show screen: presets, the master, zones, line inputs, meters and the history.

import { LEVELS, mutedParts, rang } from "./condition.js";
import { ask } from "./confirm.js";
import { OFF_DB, button, byId, capital, decibels, list, make, setPressed, setText } from "./dom.js";
import { makeFader } from "./fader.js";
import { isOn, members, number, presets, text } from "./hall.js";
import { link, pending, send, set } from "./link.js";
import { makeMeters } from "./meters.js";

const STRIP_TOP_DB = 6;
const RAMP_MS = 1500; // the applied gain has followed a step by then

/** @typedef {import("./hall.js").Preset} Preset */

/** What the audience gets; a target is not shown as if it were that. @param {Preset} preset */
export function decayOf({ decay_s, target_s }) {
  if (decay_s) return `${decay_s.toFixed(1)} s`;
  return target_s ? "not tuned" : "";
}

const showPresets = list(
  byId("presets"),
  (/** @type {Preset} */ preset) => `${preset.number} ${preset.name}`,
  ({ number: cue, name }) => {
    const [decay, mark] = [make("span", "decay"), make("span", "mark")];
    const node = button("", () => send("preset", cue), "preset");
    node.append(make("span", "cue", String(cue)), mark, make("span", "name", name), decay);
    return {
      node,
      draw(preset) {
        const playing = cue === number("preset_number");
        setPressed(node, playing);
        setText(decay, decayOf(preset));
        setText(mark, playing && isOn("edited") ? "edited" : preset.stale ? "stale" : "");
      },
    };
  },
);

let lastCeilingDb = 0;

/** A muted system has none; the fader then keeps the range that it had. */
function ceiling() {
  if (number("ceiling") > OFF_DB) lastCeilingDb = number("ceiling");
  return lastCeilingDb;
}

const lastMove = { db: NaN, at: -Infinity };

/** What is heard, and not a request above the ceiling or at the far end of a fade. */
function masterLevel() {
  const asked = Math.min(number("gain"), ceiling());
  const ours =
    pending.has("gain") || (number("gain") === lastMove.db && performance.now() - lastMove.at < RAMP_MS);
  if (ours || isOn("settled") || text("state") !== "running") return asked;
  const applied = number("applied");
  return applied > OFF_DB ? Math.min(applied - (link.view?.status.duck_db ?? 0), ceiling()) : OFF_DB;
}

const master = makeFader("Master", {
  level: masterLevel,
  most: ceiling,
  set(db) {
    Object.assign(lastMove, { db, at: performance.now() });
    set("gain", db);
  },
});
byId("master").append(master.node);

/** The measurement's margin holds only while nothing contradicts it. */
function marginText() {
  if (!link.connected || !(number("applied") > OFF_DB)) return "–";
  if (rang()) return "in doubt";
  if (link.view?.status.unconnected) return "–";
  return decibels(Math.min(number("margin"), link.view?.status.heard_margin_db ?? Infinity));
}

function drawMaster() {
  master.draw(number("applied"));
  setText(byId("applied"), decibels(number("applied")));
  setText(byId("asked"), decibels(number("gain")));
  setText(byId("ceiling"), decibels(number("ceiling")));
  setText(byId("margin"), marginText());
  byId("margin").classList.toggle("failed", rang());
  setText(byId("reason"), capital(text("reason")));
}

/** @param {"zone" | "line"} family */
function makeStrips(family) {
  const show = list(byId(`${family}s`), String, (/** @type {string} */ part) => {
    const address = `${part}/${LEVELS[family]}`;
    const [name, level] = [make("span", "name"), make("span", "level")];
    const fader = makeFader(text(`${part}/name`), {
      level: () => number(address),
      most: () => Math.max(STRIP_TOP_DB, number(address)),
      set: (db) => set(address, db),
    });
    const mute = button("Mute", () => send(`${part}/mute`, !isOn(`${part}/mute`)), "mute");
    return {
      node: make("div", "strip", name, level, mute, fader.node),
      draw() {
        const muted = isOn(`${part}/mute`);
        setText(name, text(`${part}/name`));
        setText(level, decibels(number(address)));
        setText(mute, muted ? "Muted" : "Mute");
        setPressed(mute, muted);
        fader.draw(muted ? OFF_DB : number(address));
      },
    };
  });
  return () => {
    byId(`${family}-card`).hidden = !members(family).length;
    show(members(family));
  };
}

const showMutes = list(
  byId("mutes"),
  (/** @type {{part: string, label: string}} */ { part, label }) => `${part} ${label}`,
  ({ part, label }) => {
    const unmute = () => ask(`${label} is muted.`, "Unmute it", () => send(`${part}/mute`, false));
    const node = button(label, unmute, "mute");
    setPressed(node, true);
    return { node, draw: () => node.toggleAttribute("disabled", !isOn(`${part}/mute`)) };
  },
);

const showHistory = list(
  byId("history"),
  (/** @type {import("./hall.js").Event} */ event) => JSON.stringify(event),
  (event) => {
    const words = event.count > 1 ? `${event.text} (${event.count} times)` : event.text;
    const time = make("time", "", new Date(1000 * event.time).toLocaleTimeString([], { hourCycle: "h23" }));
    const node = make("li", "", time, make("span", "", words), make("small", "", event.sender));
    node.dataset.kind = event.kind;
    return { node, draw() {} };
  },
);

const parts = [makeStrips("zone"), makeStrips("line"), makeMeters("microphone"), makeMeters("loudspeaker")];

export function drawShow() {
  showPresets(presets());
  drawMaster();
  const muted = mutedParts();
  byId("mute-list").hidden = !muted.length;
  showMutes(muted);
  for (const draw of parts) draw();
  showHistory(link.view?.history ?? []);
}
