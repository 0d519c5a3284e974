// A train's speed against distance.

// Labels go from left to right. Returns where the next may begin.
function keptIfBeyond(text, free) {
  const box = text.getBBox();
  if (box.x >= free) return box.x + box.width + 4;
  text.remove();
  return free;
}

function drawHills(svg, gradients, x, floor, look) {
  const heights = [0];
  for (const [from, to, gradient] of gradients) heights.push(heights.at(-1) + (to - from) * gradient);
  const [low, high] = [Math.min(...heights), Math.max(...heights)];
  const y = (height) => floor - 6 - ((height - low) / Math.max(high - low, 0.1)) * 76;
  const xs = [gradients[0][0], ...gradients.map((slope) => slope[1])].map(x);
  const points = [[xs[0], floor], ...xs.map((at, i) => [at, y(heights[i])]), [xs.at(-1), floor]];
  element(svg, "polygon", { points: points.join(" "), fill: "#f3ecd9", stroke: "#66717e" });
  for (const height of high - low > 0.1 ? [low, high] : []) {
    element(svg, "text", { x: 64, y: y(height), "text-anchor": "end", ...look }, `${+height.toFixed(1)} m`);
  }
  let free = 0;
  for (const [i, [, , gradient]] of gradients.entries()) {
    if (!gradient || xs[i + 1] - xs[i] < 12) continue;
    const [from, to] = heights.slice(i, i + 2);
    const under = (from + to) / 2 + Math.abs(to - from) * Math.min(22 / (xs[i + 1] - xs[i]), 0.5);
    const place = { x: (xs[i] + xs[i + 1]) / 2, y: y(under) - 8 };
    const text = `${+(1000 * gradient).toFixed(1)} ‰`;
    free = keptIfBeyond(element(svg, "text", { ...place, "text-anchor": "middle", ...look }, text), free);
  }
}

function setUpSpeed() {
  const svg = byId("speed");
  const choice = byId("train");
  for (const { name, part } of parts) {
    choice.add(new Option(part ? `${name}, after reversal ${part}` : name));
  }
  const roundStep = (least) =>
    [1, 2, 5, 10].map((k) => k * 10 ** Math.floor(Math.log10(least))).find((step) => step >= least);
  choice.selectedIndex = parts.indexOf(trains[data.first].parts[0]);

  choice.onchange = () => {
    const train = parts[choice.selectedIndex];
    const start = train.run[0][1];
    const length = Math.max(1, (train.limits.at(-1)?.[1] ?? start) - start);
    const top = 3.6 * 1.1 * Math.max(1, ...train.limits.map((limit) => limit[2]));
    const hilly = train.gradients.some((slope) => slope[2]);
    const floor = hilly ? 345 : 235;
    const x = (position) => 70 + ((position - start) / length) * 800;
    const y = (kmh) => 235 - (kmh / top) * 205;
    const small = { "font-size": 10, fill: "#66717e" };
    svg.replaceChildren();
    svg.setAttribute("height", floor + 30);
    svg.setAttribute("viewBox", `0 0 900 ${floor + 30}`);
    for (let kmh = 0; kmh <= top; kmh += roundStep(top / 7)) {
      element(svg, "line", { x1: 70, x2: 870, y1: y(kmh), y2: y(kmh), stroke: "#e4e7eb" });
      element(svg, "text", { x: 64, y: y(kmh), "text-anchor": "end", ...small }, `${+kmh.toFixed(3)} km/h`);
    }
    for (let at = 0; at <= length; at += roundStep(length / 10)) {
      const km = `${+(at / 1000).toFixed(3)} km`;
      element(svg, "text", { x: x(start + at), y: floor + 15, "text-anchor": "middle", ...small }, km);
    }
    if (hilly) drawHills(svg, train.gradients, x, floor, small);
    let free = 0;
    for (const [at, name] of train.stops) {
      const line = { x1: x(at), x2: x(at), y1: 24, y2: floor, stroke: "#1f2933", "stroke-dasharray": "1 3" };
      element(element(svg, "line", { class: "stop", ...line }), "title", {}, name);
      const look = { "text-anchor": x(at) > 820 ? "end" : "middle", "font-size": 10, "font-weight": "bold" };
      free = keptIfBeyond(element(svg, "text", { x: x(at), y: 15, ...look }, name), free);
    }
    const limits = train.limits.flatMap(([from, to, limit]) => [from, to].map((at) => [x(at), y(3.6 * limit)]));
    const curve = train.run.slice(1).flatMap(([t1, , v1], i) => {
      const [t0, x0, v0] = train.run[i];
      const count = clamp(Math.ceil(Math.abs(v1 - v0)), 1, 8);
      return [...Array(count + 1).keys()].map((k) => {
        const speed = v0 + ((v1 - v0) * k) / count;
        return [x(x0 + ((v0 + speed) * (t1 - t0) * k) / (2 * count)), y(3.6 * speed)];
      });
    });
    const dashed = { stroke: "#c81e1e", "stroke-dasharray": "5 3" };
    element(svg, "polyline", { points: limits.join(" "), fill: "none", ...dashed });
    element(svg, "polyline", { points: curve.join(" "), fill: "none", stroke: train.colour, "stroke-width": 2 });
  };
  choice.onchange();
  return (train) => {
    choice.selectedIndex = parts.indexOf(train.parts[0]);
    choice.onchange();
  };
}
