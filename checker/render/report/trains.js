// The data of the page, and where each train is at a time.
"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function element(parent, tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function clock(time, short = false) {
  const whole = Math.round(Math.max(time, 0));
  const parts = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  return parts.slice(0, short ? 2 : 3).map((part) => String(part).padStart(2, "0")).join(":");
}

// The inverse of `_packed` in data.py.
function unpacked(numbers, scales) {
  const sums = scales.map(() => 0);
  const rows = [];
  for (let i = 0; i < numbers.length; i += scales.length) {
    rows.push(scales.map((scale, k) => (sums[k] += numbers[i + k]) / scale));
  }
  return rows;
}

const ways = (data?.ways ?? []).map((way) => ({
  path: unpacked(way.path, [10, 1, 1]),
  pieces: unpacked(way.pieces, [100, 1]),
  limits: unpacked(way.limits, [10, 10, 100]),
  gradients: unpacked(way.gradients, [10, 10, 100000]),
}));

// A journey has a part up to each reversal.
const trains = (data?.trains ?? []).map(({ parts, ...train }, number) => {
  const own = parts.map((part, i) => ({
    ...train,
    ...ways[part.way],
    number,
    part: i,
    run: unpacked(part.run, [100, 100, 100]),
    holds: unpacked(part.holds, [10, 10]),
    stops: part.stops,
  }));
  return { ...train, number, parts: own, start: own[0].run[0][0], end: own.at(-1).run.at(-1)[0] };
});
const parts = trains.flatMap((train) => train.parts);
const runs = (part, time) => part.run[0][0] <= time && time <= part.run.at(-1)[0];

// Front position and speed. Acceleration is constant between the points of a run.
function state(part, time) {
  const next = part.run.findIndex((point) => point[0] > time);
  if (next <= 0) return part.run.at(next).slice(1);
  const [[t0, x0, v0], [t1, , v1]] = part.run.slice(next - 1, next + 1);
  const speed = v0 + ((v1 - v0) * (time - t0)) / (t1 - t0);
  return [x0 + ((v0 + speed) / 2) * (time - t0), speed];
}

// Of boxes with x, y, width and height.
const meets = (a, b) =>
  a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
