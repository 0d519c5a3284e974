// The graphs and the platform chart, which zoom and pan in time together.
const SHORTEST = 20; // Seconds across.

function setUpDiagram(onPick) {
  const frame = byId("diagram");
  const graphs = data.graphs.map((panel) => new Panel(panel, byId("graphs"), false));
  let chart = [];
  let [start, end] = data.shown;
  let [chosen, now, pending] = [new Set(), start, false];
  const across = () => Math.max(frame.clientWidth, data.left + RIGHT + 300);
  const secondsPerPoint = () => (end - start) / (across() - data.left - RIGHT);
  const timeAt = (event) =>
    start + (event.clientX - graphs[0].svg.getBoundingClientRect().x - data.left) * secondsPerPoint();

  function draw() {
    const { scale, few, crowded } = data.detail;
    const count = trains.filter((train) => train.start < end && start < train.end).length;
    const detailed = secondsPerPoint() <= scale || count <= few / 3;
    const view = { start, end, chosen, detailed, width: across(), crowded: crowded && count > few };
    for (const panel of [...graphs, ...chart]) {
      panel.draw(view);
      panel.moveCursor(now);
    }
    byId("range").textContent = `${clock(start)} to ${clock(end)}`;
    pending = false;
  }
  // A drag or a wheel asks more often than a screen can show.
  function show(from, to, soon = false) {
    const [first, last] = data.whole;
    const span = Math.min(Math.max(to - from, SHORTEST), last - first);
    start = clamp((from + to - span) / 2, first, last - span);
    end = start + span;
    if (!soon) draw();
    else if (!pending) pending = requestAnimationFrame(draw);
  }
  function zoom(factor, at = (start + end) / 2, soon = false) {
    const change = Math.max(factor, SHORTEST / (end - start));
    show(at - (at - start) * change, at + (end - at) * change, soon);
  }
  const pan = (seconds, soon) => show(start + seconds, end + seconds, soon);
  const actions = {
    "zoom-in": () => zoom(1 / 1.5),
    "zoom-out": () => zoom(1.5),
    "zoom-reset": () => show(...data.whole),
    earlier: () => pan((start - end) / 2),
    later: () => pan((end - start) / 2),
  };
  for (const [id, action] of Object.entries(actions)) byId(id).onclick = action;
  frame.onkeydown = (event) => {
    const id = { "+": "zoom-in", "-": "zoom-out", ArrowLeft: "earlier", ArrowRight: "later" }[event.key];
    if (!id || event.target !== frame || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    actions[id]();
  };
  frame.addEventListener("wheel", (event) => {
    const sideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
    const whole = end - start >= data.whole[1] - data.whole[0] - 1e-6;
    const time = timeAt(event);
    // Over the margins, or when there is nothing more to zoom out to, the page scrolls on.
    if (time < start || time > end || (whole && !sideways && event.deltaY > 0)) return;
    event.preventDefault();
    if (sideways) pan(event.deltaX * secondsPerPoint(), true);
    else zoom(event.deltaY > 0 ? 1.25 : 0.8, time, true);
  }, { passive: false });

  const tooltip = byId("tooltip");
  let drag = null;
  frame.onpointerleave = () => (tooltip.hidden = true);
  frame.onpointerdown = (event) => {
    if (event.button || !event.target.closest("svg")) return;
    drag = { from: event.clientX, x: event.clientX, train: trains[event.target.dataset.number] };
    frame.setPointerCapture(event.pointerId);
  };
  frame.onpointercancel = () => (drag = null);
  frame.onpointerup = (event) => {
    if (drag && Math.abs(event.clientX - drag.from) < 4) onPick(drag.train, timeAt(event));
    drag = null;
  };
  frame.onpointermove = (event) => {
    if (drag) pan((drag.x - (drag.x = event.clientX)) * secondsPerPoint(), true);
    const train = trains[event.target.dataset.number];
    tooltip.hidden = !train;
    if (!train) return;
    const time = clamp(timeAt(event), train.start, train.end);
    const part = train.parts.find(({ run }) => time <= run.at(-1)[0]);
    const [front, speed] = state(part, time);
    const piece = part.pieces.find(([end]) => front <= end + 0.02) ?? part.pieces.at(-1);
    const facts = [clock(time), `${Math.round(speed * 3.6)} km/h`].join(", ");
    tooltip.textContent = `${train.name}\n${facts}\nsection ${data.sections[piece?.[1]] ?? "unknown"}`;
    tooltip.style.left = `${Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 24)}px`;
    tooltip.style.top = `${event.clientY + 14}px`;
  };

  const station = byId("station");
  station.parentNode.hidden = !data.charts.length;
  station.onchange = () => {
    byId("chart").replaceChildren();
    const packed = data.charts[station.selectedIndex];
    chart = packed ? [new Panel(packed, byId("chart"), true)] : [];
    draw();
  };
  station.onchange();
  addEventListener("resize", draw);
  return {
    show,
    choose(numbers) {
      chosen = new Set(numbers);
      draw();
    },
    moveCursor(time) {
      now = time;
      for (const panel of [...graphs, ...chart]) panel.moveCursor(time);
    },
  };
}
