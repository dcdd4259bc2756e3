// A question before an act that one tap must not set off. It leaves mute and panic in reach.

import { byId, setEnabled, setText } from "./dom.js";

// The second half of a double tap must not answer it.
const READING_MS = 700;

let timer = 0;

export function dismiss() {
  clearTimeout(timer);
  byId("confirm").hidden = true;
}

/** @param {string} question @param {string} answer @param {() => unknown} action */
export function ask(question, answer, action) {
  const yes = byId("confirm-yes");
  dismiss();
  setText(byId("question"), question);
  setText(yes, answer);
  setEnabled(yes, false);
  timer = setTimeout(() => setEnabled(yes, true), READING_MS);
  yes.onclick = () => {
    dismiss();
    action();
  };
  byId("confirm").hidden = false;
  byId("confirm-no").focus();
}

byId("confirm-no").onclick = dismiss;
addEventListener("keydown", (event) => event.key === "Escape" && dismiss());
