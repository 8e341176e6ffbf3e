// Scrolling traces, with their gaps and markers.

import { BAD, LINE, VIOLET, bandColour, clear, label, rule } from "./canvas.js";
import { $, setText, show, spoken } from "./dom.js";
import { History } from "./history.js";
import { now } from "./link.js";

const DELAY_S = 0.2; // samples come in bursts, which would make the right edge flicker
const FRAME_MS = matchMedia("(prefers-reduced-motion: reduce)").matches ? 250 : 30;
const TOP = 16;
const BOTTOM = 18;
const LEAST_LANE = 20;
const MOST_MARKERS = 50;

const canvas = $("traces");
let source, history;
let markers = [];
let contact = [];
let visible = true;
let drawnMs = 0;

const microvolts = () => source.unit === "uV";
const laneMicrovolts = () => (source.labels.length > 8 ? 60 : 200);

export function takeSamples(state) {
  if (state.first || state.source.id !== source.id) {
    source = state.source;
    history = new History(source);
    markers = [];
    show($("hum"), history.filters);
    canvas.parentElement.style.minHeight = source.labels.length > 14 ? `${LEAST_LANE * source.labels.length}px` : "";
    const notes = [
      source.rate_hz ? `${+source.rate_hz.toFixed(1)} Hz` : "summaries",
      microvolts() ? `${laneMicrovolts()} µV between lines` : "each line on its own scale",
      source.hidden && `${source.hidden} more channels not drawn`,
    ];
    setText($("scale"), notes.filter(Boolean).join(" · "));
  }
  history.add(state.rows, $("hide-hum").checked);
  contact = source.rate_hz ? state.contact : [];
  if (state.markers.length) markers = [...markers, ...state.markers].slice(-MOST_MARKERS);
}

/** The value at a lane's middle, and the values that its height spans. */
function range(values) {
  if (microvolts()) return [0, laneMicrovolts()];
  let [low, high] = [Infinity, -Infinity];
  for (const value of values.subarray(0, history.count)) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [(low + high) / 2, 1.3 * (high - low) || 1];
}

function drawTrace(context, values, x, middle, lane) {
  const [centre, span] = range(values);
  const reach = source.labels.length > 1 ? lane : lane / 2;
  let previous = -Infinity;
  context.beginPath();
  for (let index = history.oldest; index < history.count; index++) {
    const slot = index % history.capacity;
    const time = history.times[slot];
    if (Number.isNaN(values[slot])) {
      previous = -Infinity;
      continue;
    }
    const y = middle - Math.max(-reach, Math.min(reach, ((values[slot] - centre) / span) * lane));
    if (time - previous > history.longestStepS) context.moveTo(x(time), y);
    else context.lineTo(x(time), y);
    previous = time;
  }
  context.stroke();
}

function drawMarkers(context, x, left, bottom) {
  let free = Infinity;
  for (const { time, text } of [...markers].reverse()) {
    if (x(time) < left) continue;
    rule(context, x(time), TOP - 3, 1, bottom - TOP + 3, "#b9a5f850");
    const shown = text.length > 24 ? `${text.slice(0, 23)}…` : text;
    const start = x(time) - context.measureText(shown).width;
    if (x(time) < free && start > left) {
      label(context, shown, start, 6, "left", VIOLET);
      free = start - 8;
    }
  }
}

function draw() {
  const { context, width, height } = clear(canvas);
  const names = source.labels.map(spoken);
  const left = Math.min(90, 12 + Math.max(...names.map((name) => context.measureText(name).width)));
  const bottom = height - BOTTOM;
  const lane = (bottom - TOP) / names.length;
  const middle = (channel) => TOP + (channel + 0.5) * lane;
  const colour = (channel) =>
    source.rate_hz ? `hsl(${168 + (80 * channel) / names.length} 68% 70%)` : bandColour(source.labels[channel]);
  const end = now() - DELAY_S;
  const x = (time) => width - ((end - time) / source.span_s) * (width - left);

  const stepS = (source.rate_hz ? 1 : 5) * (width < 500 ? 2 : 1);
  for (let ageS = stepS; ageS < source.span_s; ageS += stepS) {
    rule(context, Math.round(x(end - ageS)), TOP, 1, bottom - TOP, `${LINE}80`);
    label(context, `−${ageS} s`, x(end - ageS), height - 7, "center");
  }
  label(context, "now", width, height - 7, "right");
  names.forEach((name, channel) => label(context, name, 0, middle(channel), "left", colour(channel), left - 8));

  context.save();
  context.beginPath();
  context.rect(left, 0, width - left, bottom);
  context.clip();
  for (const [from, to] of history.gaps()) {
    rule(context, x(from), TOP, Math.max(1, x(to) - x(from)), bottom - TOP, "#ff7a801c");
    if (x(to) - x(from) > 40) label(context, "gap", (Math.max(x(from), left) + x(to)) / 2, TOP + 10, "center", BAD);
  }
  drawMarkers(context, x, left, bottom);
  history.values.forEach((values, channel) => {
    context.strokeStyle = colour(channel);
    context.globalAlpha = contact[channel]?.[1] === "bad" ? 0.3 : 1; // or its noise would hide its neighbours
    drawTrace(context, values, x, middle(channel), lane);
  });
  context.restore();
}

function frame(timeMs) {
  requestAnimationFrame(frame);
  if (history && visible && timeMs - drawnMs >= FRAME_MS) {
    drawnMs = timeMs;
    draw();
  }
}

new IntersectionObserver((entries) => (visible = entries.at(-1).isIntersecting)).observe(canvas);
requestAnimationFrame(frame);
