// The trains on the track plan, at the time of the slider.
function pointOnPlan(train, position) {
  const next = train.path.findIndex((point) => point[0] > position);
  if (next <= 0) return train.path.at(next).slice(1);
  const [a, b] = train.path.slice(next - 1, next + 1);
  const share = (position - a[0]) / (b[0] - a[0]);
  return [a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])];
}

function setUpPlan(moveCursor) {
  const svg = byId("plan");
  const layer = element(svg, "g", { id: "trains" });
  const slider = byId("slider");
  const piecesOf = (section) => svg.querySelectorAll(`[data-section="${section}"]`);
  const centre = ([x, y]) => {
    const frame = svg.parentNode;
    frame.scrollTo(x - frame.clientWidth / 2, y - frame.clientHeight / 2);
  };
  const labels = [...svg.querySelectorAll(":scope > text")].map((text) => text.getBBox());
  let followed;

  function show() {
    const time = +slider.value;
    byId("now").textContent = clock(time);
    moveCursor(time);
    layer.replaceChildren();
    const names = [];
    for (const train of parts.filter((train) => runs(train, time))) {
      const held = train.holds.flatMap(([claim, release], i) =>
        claim <= time && time < release ? [train.pieces[i][1]] : []);
      for (const section of new Set(held)) {
        for (const piece of piecesOf(section)) {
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
      if (train.number === followed?.number) centre(names.at(-1)[1]);
    }
    writeNames(layer, names, [...labels]);
  }

  Object.assign(slider, { min: data.whole[0], max: data.whole[1], oninput: show });
  slider.value = data.shown[0] + 0.3 * (data.shown[1] - data.shown[0]);
  let timer = null;
  const play = byId("play");
  play.onclick = () => {
    timer = timer ? clearInterval(timer) : setInterval(() => {
      const next = +slider.value + Math.min((slider.max - slider.min) / 750, 3);
      slider.value = next > slider.max ? slider.min : next;
      show();
    }, 40);
    play.textContent = timer ? "Pause" : "Play";
  };
  show();
  return {
    show(time) {
      slider.value = time;
      show();
    },
    follow: (train) => (followed = train),
    mark(section) {
      for (const piece of svg.querySelectorAll(".marked")) piece.classList.remove("marked");
      for (const piece of piecesOf(section)) piece.classList.add("marked");
      const { x, y } = piecesOf(section)[0].points[0];
      centre([x, y]);
    },
  };
}

// Each name goes on a plate above its train, or higher or lower if another label is there.
function writeNames(layer, names, taken) {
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
