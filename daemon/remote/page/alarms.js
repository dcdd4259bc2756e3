// The alarms, each with what to do about it, and the reset.

import { rang } from "./condition.js";
import { ask } from "./confirm.js";
import { OFF_DB, byId, capital, counted, decibels, list, make, setText } from "./dom.js";
import { alarms, number } from "./hall.js";
import { link, send } from "./link.js";

/** What an operator can do at once, by the alarm's kind. @type {Record<string, string>} */
const ADVICE = {
  howl: "Keep the level down. Mute any microphone that was moved or turned up.",
  latched: "Keep the level down until the cause is found. Then reset.",
  eased: "The show can go on, more quietly. Have the hall verified afterwards.",
  evacuation: "Follow the venue's evacuation plan.",
  patch: "Have a technician restore JACK's connections.",
  stalled: "Check the audio interface and its clock. Aula comes back by itself.",
  freewheel: "Stop the export or bounce in the other JACK program.",
  network: "Check the network cable. Cues from a desk may not arrive.",
  port: "Check that the audio interface is on and its cable is in.",
  channel: "Mute this channel if it sounds wrong, and have its cable and amplifier checked.",
  unheard: "Have these channels checked, and then the hall measured again.",
  jack: "Check the audio interface. Aula comes back by itself when JACK does.",
  rate: "Have JACK set to the venue's sample rate.",
  setup: "Have a technician verify the hall or measure it again.",
  state: "Check the preset and the level before you unmute.",
  check: "The show can go on, more quietly. Tell a technician.",
  engine: "Recall the preset again. If this stays, have Aula restarted.",
  load: "Close other programs on Aula's computer, and tell a technician.",
  overload: "Close other programs on Aula's computer, and tell a technician.",
  late: "Mute if you hear dropouts, and tell a technician.",
  xruns: "Mute if you hear clicks, and tell a technician.",
  input: "Check what feeds Aula's inputs. Then reset.",
  disk: "The show can go on. Have space freed on Aula's disk before a restart.",
  venue: "The show can go on. Have the venue file mended; 'aula check' names the line.",
};
const OTHERWISE = "Mute if the sound is wrong, and tell a technician.";

// Reset clears these. The others end with their cause.
const PAST = ["howl", "latched", "xruns", "late", "input", "state"];

// The guard gives back part of a duck by itself, so the level that rang is at least this far up.
const LEAST_DROP_DB = 3;

const showAlarms = list(
  byId("alarms"),
  (/** @type {import("./hall.js").Alarm} */ alarm) => alarm.id,
  ({ kind }) => {
    const message = make("p");
    const node = make("li", "", message, make("p", "advice", ADVICE[kind] ?? OTHERWISE));
    return { node, draw: (alarm) => setText(message, `${capital(alarm.message)}.`) };
  },
);

/** A reset gives back the gain that the guard took, so the master goes down by as much first. */
function levelAfterReset() {
  const drop = Math.min(link.view?.status.duck_db ?? 0, -LEAST_DROP_DB);
  const ceiling = number("ceiling") > OFF_DB ? number("ceiling") : 0;
  return Math.max(Math.min(number("gain"), ceiling) + drop, OFF_DB);
}

byId("reset").onclick = () => {
  if (!rang()) return send("reset");
  const offered = levelAfterReset();
  return ask(
    "The loop rang, and may ring again at the same level until the cause is mended. Reset " +
      `therefore sets the master to ${decibels(offered)}. A preset brings its own level back.`,
    "Lower and reset",
    async () => (await send("gain", Math.min(offered, levelAfterReset()))) && send("reset"),
  );
};

byId("alarm-count").onclick = () => {
  byId("alarm-panel").classList.toggle("open");
  drawAlarms();
};

export function drawAlarms() {
  const panel = byId("alarm-panel");
  const urgent = (/** @type {{kind: string}} */ { kind }) => Number(kind === "howl" || kind === "latched");
  const all = [...alarms()].sort((a, b) => urgent(b) - urgent(a) || b.id - a.id);
  panel.hidden = !all.length && !link.view?.status.latched;
  if (panel.hidden) panel.classList.remove("open");
  const open = panel.classList.contains("open");
  const offer = all.length < 2 ? "" : open ? " · Fold away" : " · Show all";
  setText(byId("alarm-count"), counted(all.length, "alarm") + offer);
  byId("alarm-count").setAttribute("aria-expanded", String(open));
  byId("reset").hidden = !rang() && !all.some(({ kind }) => PAST.includes(kind));
  showAlarms(all);
}
