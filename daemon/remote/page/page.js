// The live page: chooses the screen, and draws it whenever the daemon has answered.

import { drawAlarms } from "./alarms.js";
import { drawBar } from "./bar.js";
import { dismiss } from "./confirm.js";
import { byId } from "./dom.js";
import { link, poll } from "./link.js";
import { drawShow } from "./show.js";
import { drawTechnician } from "./technician.js";

link.redraw = () => {
  const screen = location.hash === "#technician" ? "technician" : "show";
  for (const name of ["show", "technician"]) {
    byId(`${name}-screen`).hidden = name !== screen;
    byId(`${name}-tab`).setAttribute("aria-current", String(name === screen));
  }
  drawBar();
  drawAlarms();
  if (screen === "technician") drawTechnician();
  else if (link.view) drawShow();
};

addEventListener("hashchange", () => {
  link.pin = "";
  dismiss();
  link.redraw();
  scrollTo(0, 0);
});

addEventListener("resize", link.redraw);

poll();
