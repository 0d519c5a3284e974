"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

function element(parent, tag, attributes, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function clock(time) {
  const whole = Math.round(Math.max(time, 0));
  const parts = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  return parts.map((part) => String(part).padStart(2, "0")).join(":");
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const runs = (train, time) => train.run[0][0] <= time && time <= train.run.at(-1)[0];

// Front position and speed. Acceleration is constant between the points of a run.
function state(train, time) {
  const next = train.run.findIndex((point) => point[0] > time);
  if (next <= 0) return train.run.at(next).slice(1);
  const [[t0, x0, v0], [t1, , v1]] = train.run.slice(next - 1, next + 1);
  const speed = v0 + ((v1 - v0) * (time - t0)) / (t1 - t0);
  return [x0 + ((v0 + speed) / 2) * (time - t0), speed];
}

function pointOnPlan(train, position) {
  const next = train.path.findIndex((point) => point[0] > position);
  if (next <= 0) return train.path.at(next).slice(1);
  const [a, b] = train.path.slice(next - 1, next + 1);
  const share = (position - a[0]) / (b[0] - a[0]);
  return [a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])];
}

function setUpDiagram() {
  const svg = byId("diagram");
  const { start, end, left, right } = data.axis;
  const view = svg.viewBox.baseVal;
  const { width, height } = view;
  const under = (event) =>
    new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());

  function show(x, y, scale) {
    view.width = width * scale;
    view.height = height * scale;
    view.x = clamp(x, 0, width - view.width);
    view.y = clamp(y, 0, height - view.height);
  }
  function zoom(factor, at = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
    const scale = clamp((view.width / width) * factor, 0.02, 1);
    const change = (scale * width) / view.width;
    show(at.x - (at.x - view.x) * change, at.y - (at.y - view.y) * change, scale);
  }
  byId("zoom-in").onclick = () => zoom(1 / 1.5);
  byId("zoom-out").onclick = () => zoom(1.5);
  byId("zoom-reset").onclick = () => show(0, 0, 1);
  svg.addEventListener("wheel", (event) => {
    if (event.deltaY > 0 && view.width >= width) return; // Zoomed out, the page scrolls on.
    event.preventDefault();
    zoom(event.deltaY > 0 ? 1.2 : 1 / 1.2, under(event));
  }, { passive: false });

  // A thin band is hard to point at, so each gets a wider twin that cannot be seen.
  for (const band of svg.querySelectorAll("[data-train]")) {
    svg.appendChild(band.cloneNode()).classList.add("reach");
  }
  const tooltip = byId("tooltip");
  svg.onpointerleave = () => (tooltip.hidden = true);
  svg.onpointermove = (event) => {
    if (event.buttons) {
      const scale = svg.getScreenCTM().a;
      show(view.x - event.movementX / scale, view.y - event.movementY / scale, view.width / width);
    }
    const pointed = start + ((under(event).x - left) / (right - left)) * (end - start);
    const parts = data.trains.filter(({ name }) => name === event.target.dataset.train);
    const train = parts.find(({ run }) => pointed <= run.at(-1)[0]) ?? parts.at(-1);
    tooltip.hidden = !train;
    if (!train) return;
    const time = clamp(pointed, train.run[0][0], train.run.at(-1)[0]);
    const [front, speed] = state(train, time);
    const hold = train.holds.find((piece) => front <= piece[1] + 1e-6) ?? train.holds.at(-1);
    const facts = [clock(time), `${Math.round(speed * 3.6)} km/h`];
    tooltip.textContent = `${train.name}\n${facts.join(", ")}\nsection ${data.sections[hold[2]]}`;
    tooltip.style.left = `${Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 24)}px`;
    tooltip.style.top = `${event.clientY + 14}px`;
  };
  const cursor = element(svg, "line", { id: "cursor", y1: 26, y2: height - 60, stroke: "#1f2933" });
  return (time) => {
    const x = left + ((time - start) / (end - start)) * (right - left);
    cursor.setAttribute("x1", x);
    cursor.setAttribute("x2", x);
  };
}

function setUpPlan(moveCursor) {
  const svg = byId("plan");
  const layer = element(svg, "g", { id: "trains" });
  const slider = byId("slider");

  function show() {
    const time = +slider.value;
    byId("now").textContent = clock(time);
    moveCursor(time);
    layer.replaceChildren();
    const names = [];
    for (const train of data.trains.filter((train) => runs(train, time))) {
      const held = train.holds.filter(([, , , claim, release]) => claim <= time && time < release);
      for (const section of new Set(held.map((hold) => hold[2]))) {
        for (const piece of svg.querySelectorAll(`[data-section="${section}"]`)) {
          const points = piece.getAttribute("points");
          element(layer, "polyline", { points, class: "held", fill: "none", stroke: train.colour });
        }
      }
      const [front] = state(train, time);
      const rear = front - train.length;
      const bends = train.path.filter(([at]) => rear < at && at < front).map((p) => p.slice(1));
      const points = [pointOnPlan(train, rear), ...bends, pointOnPlan(train, front)].join(" ");
      const look = { fill: "none", stroke: train.colour, "stroke-width": 11, "stroke-linecap": "round" };
      element(layer, "polyline", { points, class: "train", "data-train": train.name, ...look });
      names.push([train, pointOnPlan(train, front - train.length / 2)]);
    }
    writeNames(layer, names);
  }

  Object.assign(slider, { min: data.axis.start, max: data.axis.end, oninput: show });
  slider.value = data.axis.start + 0.3 * (data.axis.end - data.axis.start);
  let timer = null;
  const play = byId("play");
  play.onclick = () => {
    timer = timer ? clearInterval(timer) : setInterval(() => {
      const next = +slider.value + (slider.max - slider.min) / 750;
      slider.value = next > slider.max ? slider.min : next;
      show();
    }, 40);
    play.textContent = timer ? "Pause" : "Play";
  };
  show();
}

// Each name goes on a plate above its train, or higher or lower if another label is there.
function writeNames(layer, names) {
  const taken = [...layer.parentNode.querySelectorAll(":scope > text")].map((t) => t.getBBox());
  const meets = (a, b) =>
    a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
  for (const [train, [x, y]] of names) {
    const look = { "text-anchor": "middle", "font-size": 10, "font-weight": "bold" };
    const plate = element(layer, "rect", { fill: "white", stroke: train.colour, rx: 2 });
    const text = element(layer, "text", { x, ...look }, train.name);
    for (const rise of [-24, 24, -38, 38, 0, -52, 52]) {
      text.setAttribute("y", y + rise);
      if (!taken.some((box) => meets(box, text.getBBox()))) break;
    }
    const box = text.getBBox();
    taken.push(box);
    const frame = { x: box.x - 2, y: box.y, width: box.width + 4, height: box.height };
    for (const [name, value] of Object.entries(frame)) plate.setAttribute(name, value);
  }
}

function setUpSpeed() {
  const svg = byId("speed");
  const choice = byId("train");
  for (const { name, part } of data.trains) {
    choice.add(new Option(part ? `${name}, after reversal ${part}` : name));
  }
  const roundStep = (least) =>
    [1, 2, 5, 10].map((k) => k * 10 ** Math.floor(Math.log10(least))).find((step) => step >= least);

  choice.onchange = () => {
    const train = data.trains[choice.selectedIndex];
    const length = train.limits.at(-1)[1] + train.length;
    const top = 3.6 * 1.1 * Math.max(...train.limits.map((limit) => limit[2]));
    const x = (position) => 70 + (position / length) * 800;
    const y = (kmh) => 225 - (kmh / top) * 210;
    const small = { "font-size": 10, fill: "#66717e" };
    svg.replaceChildren();
    for (let kmh = 0; kmh <= top; kmh += roundStep(top / 7)) {
      element(svg, "line", { x1: 70, x2: 870, y1: y(kmh), y2: y(kmh), stroke: "#e4e7eb" });
      element(svg, "text", { x: 64, y: y(kmh), "text-anchor": "end", ...small }, `${+kmh.toFixed(3)} km/h`);
    }
    for (let at = 0; at <= length; at += roundStep(length / 10)) {
      const km = `${+(at / 1000).toFixed(3)} km`;
      element(svg, "text", { x: x(at), y: 240, "text-anchor": "middle", ...small }, km);
    }
    const changes = train.limits.flatMap(([from, to]) => [from, to + train.length]).sort((a, b) => a - b);
    const limits = changes.slice(1).flatMap((to, i) => {
      const binding = train.limits.filter(([a, b]) => a < to && b + train.length > changes[i]);
      const limit = 3.6 * Math.min(train.top, ...binding.map((track) => track[2]));
      return to > changes[i] ? [[x(changes[i]), y(limit)], [x(to), y(limit)]] : [];
    });
    const curve = train.run.slice(1).flatMap(([time], i) => {
      const since = train.run[i][0];
      const states = [...Array(9).keys()].map((k) => state(train, since + ((time - since) * k) / 8));
      return states.map(([front, speed]) => [x(front), y(3.6 * speed)]);
    });
    const dashed = { stroke: "#c81e1e", "stroke-dasharray": "5 3" };
    element(svg, "polyline", { points: limits.join(" "), fill: "none", ...dashed });
    element(svg, "polyline", { points: curve.join(" "), fill: "none", stroke: train.colour, "stroke-width": 2 });
  };
  choice.onchange();
}

if (data) {
  setUpPlan(setUpDiagram());
  setUpSpeed();
}
