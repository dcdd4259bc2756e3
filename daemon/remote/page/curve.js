// The loop's gain over frequency, at the gain that plays.

import { OFF_DB, byId, clamp, shape, signed } from "./dom.js";
import { number } from "./hall.js";
import { link } from "./link.js";

const HEIGHT = 200;

let drawn = "";

export function drawCurve() {
  const svg = byId("curve");
  const width = svg.clientWidth;
  const sounding = number("applied") > OFF_DB;
  const gain = sounding ? number("applied") : number("ceiling");
  const curve = gain > OFF_DB ? (link.view?.curve ?? []) : [];
  /** @param {number} hz */
  const x = (hz) => 38 + ((width - 44) * Math.log10(hz / 20)) / 3;
  /** @param {number} db */
  const y = (db) => ((HEIGHT - 18) * (6 - clamp(db, -30, 6))) / 36;
  /** @param {number[][]} points */
  const path = (points) => points.map(([hz, db]) => `${x(hz).toFixed(1)},${y(db).toFixed(1)}`);
  /** @param {string} style @param {number[][]} points */
  const line = (style, points) => shape("polyline", { class: style, points: path(points).join(" ") });
  const played = curve.map(([hz, db]) => [hz, db + gain]);
  let note = sounding ? "A howl starts at 0 dB" : "Silent; shown at the ceiling";
  if (!curve.length) note = "Not known now";
  const key = `${width} ${note} ${path(played)}`;
  if (key === drawn) return;
  drawn = key;
  svg.setAttribute("aria-label", `The loop's gain over frequency. ${note}.`);
  svg.replaceChildren(
    ...[0, -10, -20, -30].flatMap((db) => [
      line(db ? "grid" : "limit", [[20, db], [20000, db]]),
      shape("text", { x: 32, y: y(db) + 4, class: "end" }, db ? signed(db, 0) : "0 dB"),
    ]),
    ...[100, 1000, 10000].flatMap((hz) => [
      line("grid", [[hz, 0], [hz, -30]]),
      shape("text", { x: x(hz), y: HEIGHT - 2 }, hz < 1000 ? `${hz} Hz` : `${hz / 1000} kHz`),
    ]),
    shape("text", { x: x(630), y: y(0) - 8 }, note),
    line(sounding ? "loop" : "loop silent", played),
  );
}
