// One panel of the diagram, drawn anew for each range of time.
const [ABOVE, BELOW, RIGHT] = [46, 30, 72];
const ruler = document.createElement("canvas").getContext("2d");

function shapeOf([look, train, ...numbers], origin) {
  const points = unpacked(numbers, [10, 10]).map(([x, y]) => [x + origin, y]);
  const [stroke, fill, width, dashes] = data.looks[look];
  const attributes = { stroke: stroke ?? "none", fill: fill ?? "none", "stroke-width": width };
  if (dashes !== "none") attributes["stroke-dasharray"] = dashes;
  const times = points.map((point) => point[0]);
  const [start, end] = [Math.min, Math.max].map((pick) => times.reduce((a, b) => pick(a, b)));
  return { tag: fill ? "polygon" : "polyline", attributes, train, points, start, end };
}

// The points at shares of the part of a line that is in view. Stands count for little.
function spotsAlong(points, left, right, shares) {
  const steps = points.slice(1).flatMap(([x1, y1], i) => {
    const [x0, y0] = points[i];
    if (x1 < left || x0 > right) return [];
    const at = (x, y) => {
      const inside = clamp(x, left, right);
      return [inside, inside === x ? y : y0 + ((y1 - y0) * (inside - x0)) / (x1 - x0)];
    };
    const [a, b] = [at(x0, y0), at(x1, y1)];
    return [{ a, b, length: Math.hypot(0.15 * (b[0] - a[0]), b[1] - a[1]) }];
  });
  const whole = steps.reduce((sum, step) => sum + step.length, 0);
  return (steps.length ? shares : []).map((share) => {
    let rest = share * whole;
    const { a, b, length } = steps.find((step) => (rest -= step.length) <= 0) ?? steps.at(-1);
    const part = length ? 1 + Math.min(rest, 0) / length : 0;
    return [a[0] + part * (b[0] - a[0]), a[1] + part * (b[1] - a[1])];
  });
}

class Panel {
  constructor(packed, parent, isChart) {
    const shape = (own) => shapeOf(own, data.whole[0]);
    Object.assign(this, packed, { isChart });
    for (const layer of ["ground", "details", "shapes"]) this[layer] = packed[layer].map(shape);
    this.traces = packed.traces.map(([train, banded, line]) => ({ ...shape(line), train, banded }));
    this.pins = packed.pins.map(([time, y, symbol]) => ({ ...shapeOf(symbol, 0), time, y }));
    this.svg = element(parent, "svg", { class: "panel", height: ABOVE + this.height + BELOW });
  }

  // The view has the times, the width, the trains that are chosen, and whether details show.
  draw(view) {
    const { start, end, width, chosen } = view;
    Object.assign(this, { view, left: data.left, right: width - RIGHT, taken: [] });
    this.x = (time) => this.left + ((time - start) / (end - start)) * (this.right - this.left);
    this.svg.setAttribute("width", width);
    this.svg.replaceChildren();
    const box = { x: this.left, y: ABOVE, width: this.right - this.left, height: this.height };
    const viewBox = Object.values(box).join(" ");
    const plot = element(this.svg, "svg", { ...box, viewBox, class: "plot" });
    const inView = (shape) => shape.start <= end && start <= shape.end;
    const laid = (shape) => shape.points.map(([time, y]) => [this.x(time), ABOVE + y]);
    const add = (shape, points = laid(shape)) => {
      const text = points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");
      const node = element(plot, shape.tag, { ...shape.attributes, points: text });
      if (shape.train < 0) return;
      node.dataset.train = trains[shape.train].name;
      node.classList.toggle("faded", chosen.size > 0 && !chosen.has(shape.train));
      node.classList.toggle("chosen", chosen.has(shape.train));
      // A thin line is hard to point at, so each gets a wider twin that cannot be seen.
      element(plot, shape.tag, { points: text, class: "reach", "data-number": shape.train });
    };
    const detailed = view.detailed && (this.isChart || !view.crowded);
    const traces = this.traces.filter(inView);
    for (const shape of this.ground.filter(inView)) add(shape);
    this.axes(plot, box);
    for (const shape of detailed ? this.details.filter(inView) : []) add(shape);
    for (const trace of traces) {
      if (trace.attributes.stroke !== "none" && !(trace.banded && detailed)) add(trace);
    }
    for (const shape of this.shapes.filter(inView)) add(shape);
    for (const pin of this.pins.filter(({ time }) => start <= time && time <= end)) {
      const [x, y] = [this.x(pin.time), ABOVE + pin.y];
      add(pin, pin.points.map(([dx, dy]) => [x + dx, y + dy]));
      this.taken.push({ x: x - 5, y: y - 5, width: 10, height: 10 });
    }
    for (const note of this.notes.filter((note) => note[4])) this.note(note);
    traces.sort((a, b) => chosen.has(b.train) - chosen.has(a.train));
    // Among lines that lie closer than this, nobody could tell which one a name is on.
    const legible = box.width / new Set(traces.map((trace) => trace.train)).size >= 9;
    for (const trace of traces) {
      if (legible || chosen.has(trace.train)) this.name(trace, laid(trace));
    }
    for (const note of this.notes.filter((note) => !note[4])) this.note(note);
    this.cursor = element(plot, "line", { class: "cursor", y1: ABOVE, y2: ABOVE + this.height });
  }

  moveCursor(time) {
    for (const end of ["x1", "x2"]) this.cursor.setAttribute(end, this.x(time));
  }

  axes(plot, box) {
    const { start, end } = this.view;
    const least = (70 * (end - start)) / box.width;
    const step = data.steps.find((step) => step >= least) ?? 86400 * Math.ceil(least / 86400);
    this.write(this.title, [[this.left, 14]], { size: 12, bold: true });
    for (let time = Math.ceil(Math.max(start, 0) / step) * step; time <= end; time += step) {
      const [x, bold] = [this.x(time), time % 3600 === 0];
      const stroke = bold ? "#b8c1cb" : "#e4e7eb";
      element(plot, "line", { x1: x, x2: x, y1: ABOVE, y2: ABOVE + this.height, stroke });
      for (const y of [ABOVE - 14, ABOVE + this.height + 14]) {
        this.write(clock(time, step >= 60), [[x, y]], { anchor: "middle", bold, class: "time" });
      }
    }
    element(this.svg, "rect", { ...box, fill: "none", stroke: "#66717e", "stroke-width": 0.8 });
    for (const [y, text, size, colour, bold] of this.names) {
      const spots = [0, -7, 7, -14, 14].map((dy) => [this.left - 8, ABOVE + y + dy]);
      this.write(text, spots, { anchor: "end", size, colour, bold, class: "place" });
    }
    for (const [y, text, size, colour] of this.scale) {
      this.write(text, [[this.right + 7, ABOVE + y]], { size, colour });
    }
  }

  // Neighbours get their names at different heights.
  name(trace, points) {
    const { name, colour } = trains[trace.train];
    const wanted = 0.15 + 0.7 * ((trace.train * 0.382) % 1);
    const shares = this.isChart ? [0.5, 0.2, 0.8] : [...Array(23).keys()].map((i) => (i + 1) / 24);
    if (!this.isChart) shares.sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted));
    const spots = spotsAlong(points, this.left, this.right, shares);
    if (this.isChart) spots.push(...spots.map(([x, y]) => [x, y - 13]));
    const faded = this.view.chosen.size > 0 && !this.view.chosen.has(trace.train);
    const text = name.length > 80 ? `${name.slice(0, 40)}…${name.slice(-39)}` : name;
    const look = { anchor: "middle", bold: true, frame: colour, inside: true };
    this.write(text, spots, { ...look, class: faded ? "name faded" : "name" });
  }

  note([time, y, text, side, frame]) {
    if (time < this.view.start || time > this.view.end) return;
    const [x, gap] = [this.x(time), frame ? 14 : 3];
    const rises = (frame ? [0, -16, 16, -32, 32, -48, 48] : [0]).filter((dy) => y + dy >= 0);
    const spots = rises.flatMap((dy) =>
      [side, -side].map((way) => [x + way * gap, ABOVE + y + dy, way > 0 ? "start" : "end"]));
    const spot = this.write(text, spots, frame ? { frame } : { size: 9, colour: "#66717e" });
    if (spot && frame) {
      element(this.svg, "line", { x1: x, y1: ABOVE + y, x2: spot[0], y2: spot[1], stroke: frame });
    }
  }

  // At the first of some spots that has room.
  write(text, spots, look) {
    const { size = 10, colour = "#1f2933", bold = false, frame, inside } = look;
    ruler.font = `${bold ? "bold " : ""}${size}px Helvetica, Arial, sans-serif`;
    const [width, height] = [ruler.measureText(text).width + 4, 1.25 * size];
    for (const [wanted, y, anchor = look.anchor ?? "start"] of spots) {
      const x = inside ? clamp(wanted, this.left + width / 2, this.right - width / 2) : wanted;
      const left = x - 2 - (width - 4) * { start: 0, middle: 0.5, end: 1 }[anchor];
      const box = { x: left, y: y - height / 2, width, height };
      if (left < 0 || left + width > this.view.width) continue;
      if (this.taken.some((other) => meets(box, other))) continue;
      this.taken.push(box);
      const group = element(this.svg, "g", { class: look.class ?? "" });
      if (frame) element(group, "rect", { ...box, fill: "#ffffffe6", stroke: frame, "stroke-width": 0.8 });
      const font = { "font-size": size, "font-weight": bold ? "bold" : "normal", fill: colour };
      element(group, "text", { x, y, "text-anchor": anchor, ...font }, text);
      return [x, y];
    }
    return null;
  }
}
