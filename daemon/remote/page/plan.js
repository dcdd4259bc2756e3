// The plan of the hall with each transducer's health, and the controls of the one that is chosen.

import { makeControls } from "./controls.js";
import { button, byId, capital, list, make, setEnabled, setText, shape } from "./dom.js";
import { channels, jobsBarred, trouble } from "./hall.js";
import { link, send } from "./link.js";
import { ask } from "./confirm.js";
import { MARKER_PX, place } from "./placing.js";

/** @typedef {import("./placing.js").Thing & {address: string, name: string, number: number}} Mark */

const chooser = /** @type {HTMLSelectElement} */ (byId("channel"));
const showControls = makeControls(byId("channel-controls"));
const showChoices = list(
  chooser,
  (/** @type {import("./hall.js").Channel} */ channel) => channel.address,
  ({ address }) => {
    const node = make("option");
    node.value = address;
    return { node, draw: (channel) => setText(node, `${capital(channel.kind)} ${channel.label}`) };
  },
);
/** @type {Map<string, Element>} */
const markers = new Map();
let drawn = "";

/** @param {import("./hall.js").Layout} layout @returns {Mark[]} */
function marksOf(layout) {
  /** @param {Mark["kind"]} kind @param {import("./hall.js").Place[]} places */
  const marks = (kind, places) =>
    places.map(({ name, position_m, role }, i) => {
      const onStage = kind === "performer" || role === "stage";
      return { kind, name, position_m, onStage, number: i + 1, address: `${kind}/${i + 1}` };
    });
  return [
    ...marks("performer", layout.performers),
    ...marks("audience", layout.audience),
    ...marks("loudspeaker", layout.loudspeakers),
    ...marks("microphone", layout.microphones),
  ];
}

/** @param {Mark} mark @param {import("./placing.js").Point} at */
function makeMarker(mark, at) {
  const r = MARKER_PX / 2 - 2;
  const outline = {
    microphone: () => shape("circle", { r }),
    loudspeaker: () => shape("rect", { x: -r, y: -r, width: 2 * r, height: 2 * r, rx: 4 }),
    performer: () => shape("path", { d: `M0 ${-r - 2}L${r + 2} 0L0 ${r + 2}L${-r - 2} 0Z` }),
    audience: () => shape("circle", { r }),
  }[mark.kind]();
  const node = shape(
    "g",
    { class: `marker ${mark.kind}`, transform: `translate(${at.x.toFixed(1)} ${at.y.toFixed(1)})` },
    shape("title", {}, mark.name),
    outline,
    shape("text", { y: 4 }, String(mark.number)),
  );
  node.dataset.address = mark.address;
  if (mark.kind === "microphone" || mark.kind === "loudspeaker")
    node.onclick = () => {
      chooser.value = mark.address;
      link.redraw();
    };
  markers.set(mark.address, node);
  return node;
}

/** A box around whatever is on the stage. @param {import("./placing.js").Point[]} points */
function makeStage(points) {
  if (!points.length) return [];
  const [xs, ys] = [points.map(({ x }) => x), points.map(({ y }) => y)];
  const [x, y] = [Math.min(...xs) - 22, Math.min(...ys) - 22];
  const [width, height] = [Math.max(...xs) + 22 - x, Math.max(...ys) + 22 - y];
  return [
    shape("rect", { class: "stage", x, y, width, height, rx: 8 }),
    shape("text", { x: x + width / 2, y: y + height + 14 }, "Stage"),
  ];
}

/** @param {Mark[]} marks @param {number} width */
function drawHall(marks, width) {
  const { points, hallHeight, height, unplaced, perMetre } = place(marks, width);
  const inHall = points.map((point, i) => marks[i].onStage && point.y < hallHeight);
  markers.clear();
  byId("plan").setAttribute("height", String(Math.ceil(height)));
  byId("plan").replaceChildren(
    shape("rect", { class: "walls", x: 1, y: 1, width: width - 2, height: hallHeight - 2, rx: 8 }),
    ...makeStage(points.filter((_, i) => inHall[i])),
    ...marks.map((mark, i) => makeMarker(mark, points[i])),
  );
  let note = `From above; the frame is ${(width / perMetre).toFixed(0)} m across.`;
  if (unplaced) note += " Those under it have no position in the venue file.";
  if (!perMetre) note = "A sketch in the order of the channels: the venue file gives no positions.";
  setText(byId("plan-note"), note);
}

const identify = button("Identify", () => {
  const number = Number(chooser.value.split("/")[1]);
  ask(`This plays a noise from loudspeaker ${number}.`, "Play it", () => send("identify", number));
});
chooser.after(identify);
chooser.onchange = () => link.redraw();

export function drawPlan() {
  if (!link.layout) return;
  const marks = marksOf(link.layout);
  const width = byId("plan").clientWidth;
  const key = JSON.stringify([width, marks]);
  if (key !== drawn && width > 0) drawHall(marks, width);
  drawn = key;
  const all = [...channels("microphone"), ...channels("loudspeaker")];
  showChoices(all);
  for (const channel of all) {
    const classes = markers.get(channel.address)?.classList;
    classes?.toggle("unwell", trouble(channel) !== "");
    classes?.toggle("muted", channel.muted);
    classes?.toggle("chosen", channel.address === chooser.value);
  }
  const chosen = all.find((channel) => channel.address === chooser.value);
  if (!chosen) return;
  const zones = link.layout.zones.filter((zone) => zone[`${chosen.kind}s`].includes(chosen.number));
  const facts = [trouble(chosen) || "no fault seen", ...zones.map((zone) => `zone ${zone.name}`)];
  setText(byId("channel-health"), capital(facts.join(" · ")));
  byId("channel-health").classList.toggle("failed", trouble(chosen) !== "");
  identify.hidden = chosen.kind !== "loudspeaker";
  setEnabled(identify, !jobsBarred());
  showControls((name) => name.startsWith(`${chosen.address}/`));
}
