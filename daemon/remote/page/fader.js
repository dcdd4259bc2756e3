// A fader that moves only by dragging its cap, or in steps of 1 dB. A tap on the track does nothing.

import { OFF_DB, button, clamp, decibels, make, signed } from "./dom.js";

const LOWEST_STEP_DB = -60;
const SLOP_PX = 3;

/**
 * @typedef {object} FaderSource
 * @property {() => number} level in dB
 * @property {() => number} most the level at which it stops
 * @property {(db: number) => void} set
 */

/** @param {string} label @param {FaderSource} source */
export function makeFader(label, source) {
  const fill = make("div", "fill");
  const barred = make("div", "barred");
  const cap = make("div", "cap");
  const scale = make("div", "scale");
  const track = make("div", "track", fill, barred, cap, scale);
  let topDb = NaN;
  /** @type {{x: number, position: number, moved: boolean} | null} */
  let drag = null;

  // The law of /aula/fader, 40 log10(position), from the top down.
  /** @param {number} db */
  const positionOf = (db) => (db > OFF_DB ? Math.min(10 ** ((db - topDb) / 40), 1) : 0);
  /** @param {number} db */
  const percent = (db) => `${100 * positionOf(db)}%`;
  /** @param {number} db */
  const move = (db) => source.set(clamp(Math.round(10 * db) / 10, OFF_DB, source.most()));

  /** @param {number} db */
  function step(db) {
    const from = source.level();
    if (db > 0) move(Math.max(from + db, LOWEST_STEP_DB));
    else move(from + db < LOWEST_STEP_DB ? OFF_DB : from + db);
  }

  cap.tabIndex = 0;
  cap.setAttribute("role", "slider");
  cap.setAttribute("aria-label", label);
  cap.setAttribute("aria-valuemin", String(OFF_DB));
  const usable = () => !cap.closest("fieldset:disabled");
  cap.onpointerdown = (event) => {
    if (!usable() || event.button) return;
    drag = { x: event.clientX, position: positionOf(source.level()), moved: false };
    cap.setPointerCapture(event.pointerId);
  };
  cap.onpointermove = (event) => {
    if (!usable()) drag = null;
    if (!drag || (!drag.moved && Math.abs(event.clientX - drag.x) < SLOP_PX)) return;
    drag.moved = true;
    const position = drag.position + (event.clientX - drag.x) / track.clientWidth;
    move(topDb + 40 * Math.log10(clamp(position, 0, 1)));
  };
  cap.onlostpointercapture = () => (drag = null);
  cap.onkeydown = (event) => {
    const db = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    if (!db || !usable()) return;
    event.preventDefault();
    step(db);
  };

  function drawScale() {
    const marks = [OFF_DB, ...[-24, -12, -6, 0].map((db) => topDb + db)].map((db) => {
      const mark = make("span", "", db > OFF_DB ? signed(db, 0) : "off");
      mark.style.left = percent(db);
      return mark;
    });
    scale.replaceChildren(...marks);
  }

  /** @param {number} heardDb what the bar shows */
  function draw(heardDb) {
    const top = Math.max(0, 6 * Math.ceil(source.most() / 6) || 0);
    if (top !== topDb && !drag) {
      topDb = top;
      drawScale();
    }
    fill.style.width = percent(heardDb);
    barred.style.left = percent(source.most());
    barred.hidden = source.most() >= topDb;
    cap.style.left = percent(source.level());
    cap.setAttribute("aria-valuemax", String(source.most()));
    cap.setAttribute("aria-valuenow", String(source.level()));
    cap.setAttribute("aria-valuetext", decibels(source.level()));
  }

  const down = button("−1", () => step(-1), "down");
  const up = button("+1", () => step(1), "up");
  down.setAttribute("aria-label", `${label}: 1 dB down`);
  up.setAttribute("aria-label", `${label}: 1 dB up`);
  return { node: make("div", "fader", down, track, up), draw };
}
