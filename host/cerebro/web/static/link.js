// The connection to Cerebro: updates in, actions out.

import { $, setText } from "./dom.js";

const RETRY_MS = 1000;
const SILENCE_MS = 4000;
const NOTICE_MS = 7000;

let clockOffsetS = -Infinity;
let noticeTimer;

/** Seconds on the clock that stamps the samples. */
export const now = () => performance.now() / 1000 + clockOffsetS;

function parse(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const state = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 8, length)));
  return { ...state, rows: new Float64Array(buffer, 8 + length) };
}

/** Keeps a connection up for good. The first update of each connection has `first` set. */
export function connect(onUpdate, onLost) {
  const socket = new WebSocket(`ws://${location.host}/live`);
  let first = true;
  let watchdog = setTimeout(retry, SILENCE_MS);

  function retry() {
    clearTimeout(watchdog);
    socket.onclose = socket.onmessage = socket.onopen = null;
    socket.close();
    onLost();
    setTimeout(connect, RETRY_MS, onUpdate, onLost);
  }

  socket.binaryType = "arraybuffer";
  socket.onopen = () => socket.send("next");
  socket.onclose = retry;
  socket.onmessage = ({ data }) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(retry, SILENCE_MS);
    socket.send("next");
    const state = parse(data);
    // The least delayed update tells the offset best; the leak follows a drifting clock.
    const offsetS = state.now - performance.now() / 1000;
    clockOffsetS = first ? offsetS : Math.max(offsetS, clockOffsetS - 1e-4);
    onUpdate({ ...state, first });
    first = false;
  };
}

export function notify(text) {
  setText($("notice"), text);
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(setText, NOTICE_MS, $("notice"), "");
}

/** Resolves to whether it was done; if not, the page says why. */
export async function act(name, value = null, unreachable = "Cerebro does not answer.") {
  try {
    const response = await fetch(`actions/${name}`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(value),
      signal: AbortSignal.timeout(name === "stop" ? SILENCE_MS : 60_000),
    });
    if (!response.ok) notify((await response.json()).error);
    return response.ok;
  } catch {
    notify(unreachable);
    return false;
  }
}
