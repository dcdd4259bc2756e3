// Where each marker goes on the plan of the hall. Pure geometry, in metres and then in pixels.

import { clamp } from "./dom.js";

/**
 * @typedef {object} Thing
 * @property {"microphone" | "loudspeaker" | "audience" | "performer"} kind
 * @property {boolean} onStage
 * @property {number[] | null} position_m
 */
/** @typedef {{x: number, y: number}} Point */

export const MARKER_PX = 30;
const EDGE_PX = 28;
const SPREAD_ROUNDS = 40;

/** The point a share of the way along a path. @param {number[][]} corners @param {number} share */
function along(corners, share) {
  const sides = corners.slice(1).map((to, i) => Math.hypot(to[0] - corners[i][0], to[1] - corners[i][1]));
  let left = share * sides.reduce((a, b) => a + b);
  let side = 0;
  while (side < sides.length - 1 && left > sides[side]) left -= sides[side++];
  return corners[side].map((from, axis) => from + ((corners[side + 1][axis] - from) * left) / sides[side]);
}

/** A notional hall of 24 by 14 m with its stage on the left. @type {Record<string, number[][]>} */
const ROWS = {
  performer: [[0, 14], [0, 0]],
  stage: [[3, 14], [3, 0]],
  microphone: [[7, 10.5], [20, 10.5], [20, 3.5], [7, 3.5]],
  audience: [[7, 7], [18, 7]],
  loudspeaker: [[6, 14], [24, 14], [24, 0], [6, 0]],
};

/** Each kind in the order of its numbers, along its row. @param {Thing[]} things */
function sketch(things) {
  /** @param {Thing} thing */
  const rowOf = (thing) => (thing.kind === "microphone" && thing.onStage ? "stage" : thing.kind);
  return things.map((thing) => {
    const row = things.filter((other) => rowOf(other) === rowOf(thing));
    return along(ROWS[rowOf(thing)], (row.indexOf(thing) + 0.5) / row.length);
  });
}

/** Pushes apart markers that would cover each other, as those above one another do. */
function spread(/** @type {Point[]} */ points, /** @type {Point} */ size) {
  for (let round = 0; round < SPREAD_ROUNDS; round++)
    points.forEach((a, i) => {
      for (const b of points.slice(i + 1)) {
        const overlap = MARKER_PX - Math.hypot(b.x - a.x, b.y - a.y);
        if (overlap <= 0) continue;
        const angle = Math.atan2(b.y - a.y || 0.1 * Math.sin(i), b.x - a.x || 0.1 * Math.cos(i));
        const [dx, dy] = [(Math.cos(angle) * overlap) / 2, (Math.sin(angle) * overlap) / 2];
        [a.x, a.y, b.x, b.y] = [a.x - dx, a.y - dy, b.x + dx, b.y + dy];
      }
      a.x = clamp(a.x, MARKER_PX / 2, size.x - MARKER_PX / 2);
      a.y = clamp(a.y, MARKER_PX / 2, size.y - MARKER_PX / 2);
    });
}

/**
 * Seen from above, and turned a quarter on a narrow screen. If only some things have a position,
 * the others are set in rows under the hall.
 * @param {Thing[]} things @param {number} width in pixels
 */
export function place(things, width) {
  const toScale = things.some((thing) => thing.position_m);
  const metres = toScale ? things.map((thing) => thing.position_m) : sketch(things);
  const narrow = width < 480;
  const flat = metres.map((at) => at && (narrow ? [at[1], at[0]] : [at[0], -at[1]]));
  const [across, down] = [0, 1].map((axis) => {
    const values = flat.flatMap((at) => (at ? [at[axis]] : []));
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return { middle: (low + high) / 2, span: Math.max(high - low, 4) };
  });
  const needed = (3 * things.length * MARKER_PX ** 2) / width;
  const tallest = Math.max(narrow ? 520 : 400, needed);
  const perMetre = Math.min((width - 2 * EDGE_PX) / across.span, tallest / down.span);
  const hallHeight = Math.max(down.span * perMetre + 2 * EDGE_PX, needed);
  const perRow = Math.max(Math.floor(width / (MARKER_PX + 6)), 1);
  let unplaced = 0;
  const points = flat.map((at) => {
    if (at)
      return {
        x: width / 2 + (at[0] - across.middle) * perMetre,
        y: hallHeight / 2 + (at[1] - down.middle) * perMetre,
      };
    const [column, row] = [unplaced % perRow, Math.floor(unplaced++ / perRow)];
    return { x: (column + 0.5) * (MARKER_PX + 6), y: hallHeight + (row + 0.8) * (MARKER_PX + 6) };
  });
  spread(points.filter((_, i) => flat[i]), { x: width, y: hallHeight });
  const height = Math.max(hallHeight, ...points.map((point) => point.y + MARKER_PX / 2));
  return { points, hallHeight, height, unplaced, perMetre: toScale ? perMetre : NaN };
}
