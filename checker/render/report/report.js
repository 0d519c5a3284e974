// Finding a train, and the links between the parts of the page.
function setUpReport() {
  const find = byId("find");
  const diagram = setUpDiagram((train, time) => {
    find.value = train?.name ?? "";
    choose(train ? [train] : []);
    plan.show(time);
  });
  const plan = setUpPlan(diagram.moveCursor);
  const showSpeed = setUpSpeed();
  const onEnter = (node, act) => node.addEventListener("keydown", ({ key }) => key === "Enter" && act());
  const named = (name) => trains.find((train) => train.name === name);

  function choose(chosen) {
    diagram.choose(chosen.map((train) => train.number));
    plan.follow(chosen[0]);
    if (chosen.length) showSpeed(chosen[0]);
    let name = ""; // Only a train's first row names it.
    for (const row of document.querySelectorAll("#timetable tbody tr")) {
      name = row.cells[0].textContent || name;
      row.hidden = chosen.length > 0 && !chosen.some((train) => train.name === name);
    }
    byId("found").textContent = "";
  }

  for (const { name } of trains) byId("names").appendChild(new Option(name, name));
  function search(loosely) {
    const wanted = find.value.trim().normalize().toLowerCase();
    const fits = (test) => trains.find(({ name }) => test(name.toLowerCase()));
    const exact = named(find.value) ?? fits((name) => name === wanted);
    const train = wanted && (exact ?? (loosely && fits((name) => name.includes(wanted))));
    choose(train ? [train] : []);
    if (train) {
      const spare = (train.end - train.start) / 2;
      diagram.show(train.start - spare, train.end + spare);
      plan.show(train.start + spare);
      byId("found").textContent = `${train.name}: ${clock(train.start)} to ${clock(train.end)}`;
    } else if (wanted && !fits((name) => name.includes(wanted))) {
      byId("found").textContent = "No such train";
    }
  }
  find.oninput = () => search(false);
  onEnter(find, () => search(true));

  for (const row of document.querySelectorAll("tr[data-start]")) {
    const { start, end, section, leader, follower } = row.dataset;
    row.tabIndex = 0;
    onEnter(row, () => row.click());
    row.onclick = () => {
      find.value = "";
      choose(leader === undefined ? [] : [follower, leader].map(named).filter(Boolean));
      diagram.show(+start, +end);
      plan.show((+start + +end) / 2);
      plan.mark(section);
      byId("timing").scrollIntoView();
    };
  }
}

if (data) setUpReport();
