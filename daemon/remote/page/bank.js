// The technician's list of presets: store, tune, protect, forget and undo.

import { ask } from "./confirm.js";
import { button, byId, list, make, setEnabled, setPressed, setText } from "./dom.js";
import { isOn, jobsBarred, number, presets, text } from "./hall.js";
import { SWEEPS } from "./jobs.js";
import { send } from "./link.js";
import { decayOf } from "./show.js";

/** @typedef {import("./hall.js").Preset} Preset */

const nameField = /** @type {HTMLInputElement} */ (byId("store-name"));

/** @param {Preset} first */
function makeRow(first) {
  const { number: cue, name } = first;
  let guarded = first.protected;
  const facts = make("small");
  const recall = button("", () => send("preset", cue), "recall");
  recall.append(make("span", "", `${cue} · ${name}`), facts);
  const tune = button("Tune", () => ask(SWEEPS, `Tune ${name}`, () => send("tune_preset", cue)), "tune");
  const protect = button("", () => send(guarded ? "unprotect" : "protect", cue), "protect");
  const question = `This drops what is stored for ${name}. Undo brings it back.`;
  const forget = button("Forget", () => ask(question, "Forget it", () => send("forget", cue)), "forget");
  /** @param {Preset} preset */
  function draw(preset) {
    guarded = preset.protected;
    const marks = [
      decayOf(preset),
      preset.tuned && (preset.met === false ? "misses its target" : "tuned"),
      preset.stale && "stale",
      preset.overrides && "overrides the venue file",
    ];
    setText(facts, marks.filter(Boolean).join(" · "));
    setText(protect, guarded ? "Protected" : "Protect");
    setPressed(protect, guarded);
    setPressed(recall, cue === number("preset_number"));
    setEnabled(forget, !guarded && (preset.stored || preset.tuned));
    setEnabled(tune, !guarded && !jobsBarred());
  }
  return { node: make("li", "", recall, tune, protect, forget), draw };
}

const showBank = list(byId("bank"), (preset) => `${preset.number} ${preset.name}`, makeRow);

byId("store").onsubmit = (event) => {
  event.preventDefault();
  const name = nameField.value.trim() || text("preset");
  const store = async () => (await send("store", name)) && (nameField.value = "");
  const same = presets().find((preset) => preset.name.toLowerCase() === name.toLowerCase());
  if (same) ask(`This replaces ${same.name} with the present sound.`, "Replace it", store);
  else store();
};

byId("undo").onclick = () =>
  ask(`This takes back the last change to ${text("undoable")}.`, "Undo it", () => send("undo"));

export function drawBank() {
  showBank(presets());
  setEnabled(byId("undo"), text("undoable") !== "");
  nameField.placeholder = text("preset") || "A name";
  setText(byId("editing"), [text("preset"), isOn("edited") && "edited"].filter(Boolean).join(", "));
}
