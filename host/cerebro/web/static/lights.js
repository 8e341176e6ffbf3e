// The four pixels and the eight sliders.

import { $, html, setAttribute, setText, show } from "./dom.js";
import { act } from "./link.js";

const NAMES = ["Brightness", "Fade speed", "Mode", "Hue pace", ...[0, 1, 2, 3].map((pixel) => `Pixel ${pixel} pace`)];
const HOLD_MS = 1000; // a slider that was just moved is not pulled back by older news
const LED_GAMMA = 2.2; // an LED's light is linear in its byte; a screen's is not

const pixels = [0, 1, 2, 3].map(() => html("div", { class: "pixel", role: "img" }));
$("pixels").append(...pixels);

const sliders = NAMES.map((name, index) => {
  const input = html("input", { type: "range", min: 0, max: 255, "aria-label": name });
  const slider = { input, text: html("span", { class: "value" }), movedMs: -Infinity };
  let sending = false;
  input.addEventListener("input", async () => {
    slider.movedMs = performance.now();
    if (sending) return;
    sending = true;
    for (let sent; sent !== input.value; ) await act("slider", [index, Number((sent = input.value))]);
    sending = false;
  });
  $("sliders").append(html("label", {}, html("span", {}, name), input, slider.text));
  return slider;
});

export function showLights({ board, demo }) {
  show($("board"), board);
  if (!board) return;
  document.querySelectorAll(".virtual").forEach((tag) => show(tag, demo));
  setText($("board-name"), board.linked ? board.name : "link lost");
  $("lights").classList.toggle("unlinked", !board.linked && !demo);

  const panel = demo ?? board; // the virtual panel and sliders stay in sight with the cable pulled
  pixels.forEach((pixel, index) => {
    const rgb = panel.pixels.slice(3 * index, 3 * index + 3);
    const seen = rgb.map((byte) => Math.round(255 * (byte / 255) ** (1 / LED_GAMMA)));
    pixel.style.setProperty("--light", `rgb(${seen})`);
    setAttribute(pixel, "aria-label", `Pixel ${index}: ${rgb.join(" ")}`);
  });
  sliders.forEach(({ input, text, movedMs }, index) => {
    input.toggleAttribute("disabled", !demo);
    if (performance.now() - movedMs > HOLD_MS) input.value = panel.sliders[index] ?? 0;
    setText(text, input.value);
  });
}
