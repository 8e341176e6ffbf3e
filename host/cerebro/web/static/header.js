// The device, its link, and STOP.

import { $, setText, show } from "./dom.js";
import { act, notify } from "./link.js";
import { showTensUnknown } from "./tens.js";

let calibrated = true;

async function stop() {
  if (await act("stop", null, "STOP did not reach Cerebro: open the stop switch.")) {
    const dials = calibrated ? "the dials are off" : "it is not calibrated, so turn the dials off by hand";
    notify(`Stopped: the board is disarmed, and ${dials}.`);
  }
}

$("stop").addEventListener("click", stop);
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stop(), { capture: true });

function showLink(text, up, detail = "") {
  setText($("link"), text);
  $("link").classList.toggle("up", up);
  if ($("link").title !== detail) $("link").title = detail;
}

export function showHeader({ source, link, battery, loss, board }) {
  calibrated = board?.guard.calibrated !== "0";
  document.body.classList.toggle("offline", false);
  setText($("device"), source.name);
  show($("simulated"), source.simulated);
  showLink(link.state, link.state === "connected", link.detail);
  setText($("battery"), battery?.level == null ? "–" : `${Math.round(battery.level)} ${battery.unit}`);
  setText($("loss"), `${(100 * loss).toFixed(1)} %`);
}

export function showOffline() {
  document.body.classList.toggle("offline", true);
  showLink("reconnecting", false);
  showTensUnknown();
}
