// Peak meters, each with its channel's name and whatever is wrong with it.

import { byId, clamp, list, make, setText, signed } from "./dom.js";
import { channels, number, trouble } from "./hall.js";

const RANGE_DB = 80;
const HOT_DB = -6;
const MOST_COLUMNS = 6;

/** The style sheet shows one of these over each column of meters. */
function makeScale() {
  const marks = [-80, -60, -40, -20, 0].map((db) => make("span", "", signed(db, 0)));
  return make("div", "meter", make("span", "", "dBFS"), make("div", "marks", ...marks));
}

/** @returns {import("./dom.js").Row<import("./hall.js").Channel>} */
function makeMeter() {
  const name = make("span", "name");
  const bar = make("i");
  const note = make("b");
  const node = make("div", "meter", name, make("div", "well", bar, note));
  return {
    node,
    draw(channel) {
      const level = number(`${channel.address}/level`);
      setText(name, channel.label);
      setText(note, [trouble(channel), channel.muted && "muted"].filter(Boolean).join(", "));
      name.title = channel.label;
      bar.style.transform = `scaleX(${clamp(1 + level / RANGE_DB, 0, 1) || 0})`;
      node.classList.toggle("hot", level > HOT_DB);
      node.classList.toggle("muted", channel.muted);
      node.classList.toggle("unwell", trouble(channel) !== "");
    },
  };
}

/** @param {"microphone" | "loudspeaker"} kind */
export function makeMeters(kind) {
  const scales = make("div", "meters scales", ...Array.from({ length: MOST_COLUMNS }, makeScale));
  scales.setAttribute("aria-hidden", "true");
  byId(kind).before(scales);
  const show = list(byId(kind), (channel) => channel.address, makeMeter);
  return () => show(channels(kind));
}
