// The device, its link, and STOP.

import { $, setText, show } from "./dom.js";
import { act, notify } from "./link.js";

async function stop() {
  if (await act("stop", null, "STOP did not reach Cerebro: open the stop switch.")) {
    notify("Stopped: the dials are off and the board is disarmed.");
  }
}

$("stop").addEventListener("click", stop);
addEventListener("keydown", (event) => event.key === "Escape" && !event.repeat && stop(), { capture: true });

function showLink(text, up, detail = "") {
  setText($("link"), text);
  $("link").classList.toggle("up", up);
  if ($("link").title !== detail) $("link").title = detail;
}

export function showHeader({ source, link, battery, loss }) {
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
  $("tens").dataset.state = "unknown";
  setText($("guard"), "unknown");
  setText($("reason"), "This page has lost Cerebro. If in doubt, open the stop switch.");
}
