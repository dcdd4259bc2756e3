// The technician's controls, made from the daemon's own table of addresses and ranges.

import { OFF_DB, button, capital, clamp, list, make, setPressed, setText } from "./dom.js";
import { isOn, number, text } from "./hall.js";
import { link, notify, send, set } from "./link.js";

/** @typedef {import("./hall.js").Control} Control */
/** @typedef {{name: string, control: Control}} Setting */

const LOWEST_STEP_DB = -60;

/** @type {Record<string, number>} */
const STEPS = { dB: 0.5, s: 0.1, ms: 1, Hz: 0.1 };
/** @type {Record<string, string>} */
const LABELS = {
  "reverb/t60": "Decay",
  "reverb/bass": "Bass decay ratio",
  "reverb/treble": "Treble decay ratio",
  "reverb/early": "Short path",
  "reverb/level": "Reverberation",
  "early/reflections": "Early reflections",
  "early/support": "Stage support",
  "early/lift": "Voice lift",
  gain: "Master gain",
  variation: "Time variation",
  fade: "Fade time",
};

/** @param {string} name */
function labelOf(name) {
  const [family, member, last, zone] = name.split("/");
  if (family === "eq") return Number(member) < 1000 ? `${member} Hz` : `${Number(member) / 1000} kHz`;
  if (family === "line")
    return `${text(`line/${member}/name`)} to ${zone ? text(`zone/${zone}/name`) : `the ${last}`}`;
  return LABELS[name] ?? capital(last ?? member ?? family);
}

/** @param {Setting} setting */
function makeNumber({ name, control }) {
  const field = make("input");
  const size = STEPS[control.unit ?? ""] ?? 0.05;
  /** @param {number} by */
  const step = (by) => {
    if (Number.isNaN(number(name))) return field.focus();
    let to = Number((number(name) + by).toFixed(3));
    if (control.low <= OFF_DB && to < LOWEST_STEP_DB) to = by > 0 ? LOWEST_STEP_DB : OFF_DB;
    return set(name, clamp(to, control.low, control.high));
  };
  field.setAttribute("aria-label", labelOf(name));
  field.placeholder = "auto";
  field.onchange = () => {
    const typed = field.value.trim().toLowerCase().replace("−", "-").replace(",", ".");
    const wanted = typed === "off" ? OFF_DB : Number(typed || NaN);
    if (wanted >= control.low && wanted <= control.high) set(name, wanted);
    else notify(`${labelOf(name)} takes a number from ${control.low} to ${control.high}.`);
    field.blur();
  };
  const node = make("div", "stepper", button("−", () => step(-size)), field, button("+", () => step(size)));
  const shown = () => (number(name) <= OFF_DB ? "off" : String(Number(number(name).toFixed(2))));
  const draw = () => {
    if (document.activeElement !== field) field.value = Number.isNaN(number(name)) ? "" : shown();
  };
  return { node, draw };
}

/** @param {Setting} setting */
function makeChoice({ name, control }) {
  const node = make("select", "", ...control.choices.map((choice) => make("option", "", choice)));
  node.setAttribute("aria-label", labelOf(name));
  node.onchange = () => {
    send(name, node.value);
    node.blur();
  };
  const draw = () => {
    if (document.activeElement !== node) node.value = text(name);
  };
  return { node, draw };
}

/** @param {Setting} setting */
function makeMute({ name }) {
  const node = button("", () => send(name, !isOn(name)), "mute");
  node.setAttribute("aria-label", labelOf(name));
  const draw = () => {
    setPressed(node, isOn(name));
    setText(node, isOn(name) ? "Muted" : "Mute");
  };
  return { node, draw };
}

/** @param {Setting} setting */
function makeSetting(setting) {
  const { type, unit, help } = setting.control;
  const { node, draw } = { number: makeNumber, choice: makeChoice, switch: makeMute }[type](setting);
  const label = make("span", "", labelOf(setting.name), make("small", "", unit === "ratio" ? "" : (unit ?? "")));
  const row = make("div", "setting", label, node);
  row.title = help;
  row.dataset.name = setting.name;
  return { node: row, draw };
}

/**
 * Gives a function that shows a control for each address that `wanted` picks.
 * @param {Element} parent
 */
export function makeControls(parent) {
  const show = list(parent, (/** @type {Setting} */ { name }) => `${name} ${labelOf(name)}`, makeSetting);
  /** @param {(name: string) => boolean} wanted */
  return (wanted) => {
    const names = Object.keys(link.view?.values ?? {}).map((address) => address.slice("/aula/".length));
    const settings = names.filter(wanted).flatMap((name) => {
      const row = `/aula/${name.replace(/\/\d+(?=\/|$)/g, "/#")}`;
      const control = link.layout?.controls.find(({ address }) => address === row);
      return control ? [{ name, control }] : [];
    });
    show(settings);
    return settings.length;
  };
}
