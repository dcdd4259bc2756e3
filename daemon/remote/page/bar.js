// What stays in sight on both screens: the condition, mute, panic, the lock and the way in.

import { condition } from "./condition.js";
import { ask } from "./confirm.js";
import { byId, setEnabled, setPressed, setText } from "./dom.js";
import { evacuated, isOn, text } from "./hall.js";
import { link, notify, request, send } from "./link.js";

// The second half of a double tap must not unmute.
const BOUNCE_MS = 700;

let mutedAt = -Infinity;

/** A browser may forbid storage; the token then lasts until the page is reloaded. */
function keepToken() {
  try {
    if (link.token) localStorage.setItem("aula-token", link.token);
    link.token = localStorage.getItem("aula-token") ?? "";
  } catch {
    return;
  }
}

byId("login").onsubmit = async (event) => {
  event.preventDefault();
  const field = /** @type {HTMLInputElement} */ (byId("token"));
  link.token = field.value.trim();
  field.value = "";
  keepToken();
  const answer = await request("/view").catch(() => null);
  if (answer?.response.headers.get("Aula-Access") === "read")
    notify("That is not the token in the venue file.");
};

// Panic is never disabled: it may get through when the polling does not.
byId("panic").onclick = () => send("panic");

byId("mute").onclick = () => {
  if (isOn("mute")) return send("mute_off");
  mutedAt = performance.now();
  return send("mute_on");
};

byId("lock").onclick = () => {
  if (!isOn("lock")) return send("lock", true);
  const question = "Without the show lock, anyone can start sweeps or retraining.";
  return ask(question, "Lift the lock", () => send("lock", false));
};

byId("evacuate").onclick = () =>
  ask(
    "The evacuation mute silences everything, and stays on until it is released.",
    "Silence everything",
    () => send("evacuate"),
  );

byId("release").onclick = () =>
  ask(
    "Release the evacuation mute only when the person in charge has given the all-clear. " +
      "The system then stays muted until you unmute it.",
    "Release it",
    () => send("evacuate_release"),
  );

keepToken();

export function drawBar() {
  const { tone, headline, detail } = condition();
  const usable = link.connected && link.mayChange;
  const muted = isOn("mute");
  document.body.dataset.tone = tone;
  document.body.classList.toggle("lost", !link.connected);
  document.title = `${headline} – ${text("name") || "Aula"}`;
  setText(byId("venue"), text("name") || "Aula");
  setText(byId("state"), headline);
  setText(byId("detail"), detail);
  setText(byId("mute"), muted ? "Muted" : "Mute");
  setText(byId("lock"), isOn("lock") ? "Locked" : "Lock");
  setPressed(byId("mute"), muted);
  setPressed(byId("lock"), isOn("lock"));
  setEnabled(byId("mute"), usable && !(muted && performance.now() - mutedAt < BOUNCE_MS));
  for (const node of document.querySelectorAll("fieldset, #lock")) setEnabled(node, usable);
  setEnabled(byId("evacuate"), !evacuated());
  byId("lost").hidden = link.connected;
  byId("login").hidden = !link.connected || link.mayChange;
  byId("evacuation").hidden = !evacuated();
}
