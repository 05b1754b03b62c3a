// The SVG charts. Each is drawn afresh, in the pixels of its element.

import { percent, whole } from "./text.js";

// Empties the chart. Gives a function that adds a shape to it, and its size.
function blank(svg) {
  svg.replaceChildren();
  const add = (tag, attributes, text = "") => {
    const shape = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
    shape.textContent = text;
  };
  const { width, height } = svg.getBoundingClientRect();
  return [add, width, height];
}

const scale = (from, to, start, end) => (value) => start + ((value - from) / (to - from)) * (end - start);

export function drawCalibration(svg, accuracy) {
  const [add, width, height] = blank(svg);
  const [x, y] = [scale(0, 1, 50, width - 16), scale(0, 1, height - 36, 8)];
  for (const share of [0, 0.25, 0.5, 0.75, 1]) {
    add("line", { class: "rule", x1: x(0), x2: x(1), y1: y(share), y2: y(share) });
    add("text", { x: x(0) - 6, y: y(share) + 4, "text-anchor": "end" }, percent(share));
    add("text", { x: x(share), y: y(0) + 16, "text-anchor": "middle" }, percent(share));
  }
  add("text", { x: x(0.5), y: height - 3, "text-anchor": "middle" }, "stated");
  add("text", { transform: `translate(9 ${y(0.5)}) rotate(-90)`, "text-anchor": "middle" }, "observed");
  add("line", { class: "guide", x1: x(0), y1: y(0), x2: x(1), y2: y(1) });
  if (!accuracy) return;
  // The band is two standard errors either way.
  const edge = (side) =>
    accuracy.coverage.map(({ stated, observed }) => {
      const share = observed + 2 * side * Math.sqrt((observed * (1 - observed)) / accuracy.tweets);
      return [x(stated), y(Math.min(1, Math.max(0, share)))];
    });
  add("polygon", { class: "band", points: [...edge(1), ...edge(-1).reverse()] });
  add("polyline", { class: "line", points: edge(0) });
  for (const [cx, cy] of edge(0)) add("circle", { class: "dot", cx, cy, r: 3 });
}

export function drawTrend(svg, traffic, key) {
  const [add, width, height] = blank(svg);
  const samples = traffic.filter((sample) => sample[key] !== null);
  if (!samples.length) return;
  const peak = Math.max(...samples.map((sample) => sample[key]));
  const x = scale(Math.max(30, samples[0].ago_s), samples.at(-1).ago_s, 0, width);
  const y = scale(0, peak || 1, height - 2, 14);
  const points = samples.map((sample) => [x(sample.ago_s), y(sample[key])]);
  add("polygon", { class: "band", points: [[points[0][0], height], ...points, [width, height]] });
  add("polyline", { class: "line", points });
  add("text", { x: width, y: 9, "text-anchor": "end" }, `peak ${whole(peak)}`);
}

const MINUTE_MS = 60_000;
const DAY_MS = 1440 * MINUTE_MS;
const TICK_STEPS_MS = [1, 5, 15, 30, 60, 180, 360, 720, 1440, 2880, 10080, 40320].map((minutes) => minutes * MINUTE_MS);
const ROWS = 5;

export function drawTimeline(svg, { timeline, model, schedule }) {
  const [add, width, height] = blank(svg);
  if (!timeline) {
    add("text", { x: 0, y: 14 }, "It shows once this daemon's retrainer is active and has read a tweet.");
    return;
  }
  const [start_ms, end_ms] = timeline.window_ms;
  const closed = timeline.models.some((row) => row.start_ms === start_ms && row.end_ms === end_ms);
  const rows = [...timeline.models, ...(closed ? [] : [{ start_ms, end_ms, state: "filling" }])].slice(-ROWS);
  // A pinned model can be older than all of these.
  if (model?.window_ms && !rows.some((row) => row.id === model.id)) {
    const current = { start_ms: model.window_ms[0], end_ms: model.window_ms[1], id: model.id };
    rows.splice(0, rows.length === ROWS ? 1 : 0, current);
  }
  const first = Math.min(timeline.clock_ms, ...rows.map((row) => row.start_ms));
  const last = Math.max(timeline.clock_ms, ...rows.map((row) => row.end_ms + schedule.gap + schedule.test));
  const x = scale(first, last, 72, width - 18);

  const step = TICK_STEPS_MS.find((ms) => x(first + ms) - x(first) > 56) ?? last - first;
  for (let ms = Math.ceil(first / step) * step; ms <= last; ms += step) {
    const moment = new Date(ms).toISOString();
    add("line", { class: "rule", x1: x(ms), x2: x(ms), y1: 14, y2: height - 16 });
    add("text", { x: x(ms), y: height - 3, "text-anchor": "middle" }, ms % DAY_MS ? moment.slice(11, 16) : moment.slice(5, 10));
  }
  rows.forEach((row, at) => {
    const y = 20 + at * 26;
    const current = row.id && row.id === model?.id;
    const bar = (kind, from, to) => add("rect", { class: kind, x: x(from), width: Math.max(1, x(to) - x(from)), y, height: 20, rx: 2 });
    const kind = `window ${current ? "current" : row.state}`;
    const filled = row.state === "filling" ? Math.max(row.start_ms, Math.min(timeline.clock_ms, row.end_ms)) : row.end_ms;
    add("text", { x: 0, y: y + 14 }, current ? "in use" : row.state);
    bar(kind, row.start_ms, filled);
    if (row.state === "filling") bar("outline", row.start_ms, row.end_ms);
    if (row.state !== "skipped" && row.state !== "failed" && row.end_ms - row.start_ms >= schedule.training) {
      bar(`${kind} test`, row.end_ms + schedule.gap, row.end_ms + schedule.gap + schedule.test);
    }
    if (row.id && x(filled) - x(row.start_ms) > 7 * row.id.length) add("text", { class: "inside", x: x(row.start_ms) + 6, y: y + 14 }, row.id);
  });
  add("line", { class: "guide", x1: x(timeline.clock_ms), x2: x(timeline.clock_ms), y1: 14, y2: height - 16 });
  add("text", { x: x(timeline.clock_ms), y: 9, "text-anchor": "middle" }, "now");
}
