// The clock, the chosen robot, and the controls that change them.

const SPEEDS = [0.1, 0.25, 0.5, 1, 2, 4, 8, 16, 32, 64];
const MOST_FAULTS_LISTED = 500;
const MOST_STOPS_LISTED = 500;
const state = { time: 0, playing: false, chosen: null, cameraMoved: true, frame: 0, lastFrame: null, collision: -1 };

const camera = new Camera(byId("stage"), cameraMoved, (place) => choose(robotAt(place)));
const stage = new Stage(camera);
const timeline = new Timeline((robot) => choose(robot === state.chosen ? null : robot));

function cameraMoved() {
  state.cameraMoved = true;
  redraw();
}

function redraw() {
  state.frame ||= requestAnimationFrame(drawFrame);
}

function drawFrame(now) {
  state.frame = 0;
  if (state.playing) {
    const passed = Math.min(now - (state.lastFrame ?? now), 250) / 1000; // a hidden tab gets no frames
    state.lastFrame = now;
    seek(state.time + passed * byId("speed").value);
    if (state.time >= duration) play(false);
  }
  if (state.cameraMoved) stage.followCamera();
  state.cameraMoved = false;
  stage.drawFleet(state.time, state.chosen);
  timeline.showTime(state.time);
}

function seek(time) {
  state.time = clamp(time, 0, duration);
  byId("time").value = state.time;
  byId("clock").value = `${state.time.toFixed(duration < 100 ? 2 : 1)} s`;
  redraw();
}

function play(playing) {
  Object.assign(state, { playing, lastFrame: null });
  byId("play").classList.toggle("playing", playing);
  byId("play").setAttribute("aria-label", playing ? "Pause" : "Play");
  seek(playing && state.time >= duration ? 0 : state.time);
}

function robotAt([x, y]) {
  let [nearest, least] = [null, 6 / camera.scale];
  for (const robot of robots) {
    const at = locate(robot, state.time);
    const gap = Math.hypot(at.x - x, at.y - y) - robot.radius;
    if (gap < least && isThere(robot, state.time)) [nearest, least] = [robot, gap];
  }
  return nearest;
}

function choose(robot) {
  state.chosen = robot;
  timeline.mark(robot);
  byId("nobody").hidden = Boolean(robot);
  byId("route").textContent = robot?.waypoints.map((waypoint) => plan.names[waypoint]).filter(Boolean).join(" → ") ?? "";
  describe(byId("chosen").querySelector("dl"), robot ? factsOf(robot) : []);
  listStops(robot?.stops ?? []);
  if (robot) {
    const { x, y } = locate(robot, state.time);
    camera.show(x, y);
  }
  redraw();
}

function listStops(stops) {
  const list = byId("stops");
  list.replaceChildren();
  stops.slice(0, MOST_STOPS_LISTED).forEach(([point, done], i) => {
    append(append(list, "li"), "button", `stop ${i + 1}, ${plan.names[point]}: ${madeAt(done)}`).onclick = () => seek(done ?? state.time);
  });
  if (stops.length > MOST_STOPS_LISTED) append(list, "li", `and ${stops.length - MOST_STOPS_LISTED} more`);
}

function factsOf(robot) {
  const arrival = robot.times.at(-1);
  const moving = drives(robot).reduce((sum, [from, to]) => sum + to - from, 0);
  return [
    ["name", robot.name],
    ["radius", `${figure(robot.radius)} m`],
    ["goal", robot.goal === null ? `none: ${robot.present ? "an obstacle" : robot.makesWay || robot.stops.length ? "makes way" : "parked"}` : plan.names[robot.goal]],
    ["arrives at", `${figure(arrival)} s`],
    ["waits for", `${figure(Number(Math.max(arrival - moving, 0).toFixed(6)))} s`],
  ];
}

function chooseNext(step) {
  const number = state.chosen ? robots.indexOf(state.chosen) + step : Math.min(step, 0);
  choose(robots.at(number % robots.length));
}

function showFault(fault) {
  if (!fault) return;
  if (fault.place) {
    play(false);
    seek(fault.time);
  }
  choose(robots[fault.robots[0]] ?? null);
  if (fault.place) camera.show(...fault.place);
}

function showSummary() {
  const count = plan.faults.length;
  const ending = { bound_met: "bound met", time_limit: "stopped at the time limit", cancelled: "cancelled" }[plan.status];
  const proved = plan.status === "bound_met" && plan.steps ? `${ending} for ${plan.steps} steps` : ending;
  const gap = plan.cost <= plan.lowerBound ? 0 : plan.cost / plan.lowerBound - 1;
  byId("verdict").textContent = count ? `Invalid: ${count} fault${count > 1 ? "s" : ""}` : ["No collisions", proved].filter(Boolean).join(" · ");
  byId("verdict").classList.toggle("invalid", count > 0);
  describe(byId("figures"), [
    ["robots", figure(robots.filter(({ present }) => !present).length)],
    [plan.objective.replaceAll("_", " "), figure(plan.cost)],
    ["lower bound", figure(plan.lowerBound)],
    ["gap", Number.isFinite(gap) ? `${(100 * gap).toFixed(2)} %` : "unknown"],
    ["last arrival", `${figure(duration)} s`],
    ["planned in", `${figure(Number(plan.seconds.toPrecision(2)))} s`],
  ]);
  byId("faults").hidden = !count;
  const list = byId("faults").querySelector("ol");
  for (const fault of plan.faults.slice(0, MOST_FAULTS_LISTED)) {
    append(append(list, "li"), "button", fault.message).onclick = () => showFault(fault);
  }
  if (count > MOST_FAULTS_LISTED) append(list, "li", `and ${count - MOST_FAULTS_LISTED} more; C steps through them all`);
}

function changeSpeed(step) {
  byId("speed").selectedIndex = clamp(byId("speed").selectedIndex + step, 0, SPEEDS.length - 1);
}

const KEYS = {
  " ": () => play(!state.playing),
  arrowleft: () => seek(state.time - duration / 100),
  arrowright: () => seek(state.time + duration / 100),
  home: () => seek(0),
  end: () => seek(duration),
  "[": () => changeSpeed(-1),
  "]": () => changeSpeed(1),
  arrowup: () => chooseNext(-1),
  arrowdown: () => chooseNext(1),
  escape: () => choose(null),
  "+": () => camera.zoom(1.4),
  "=": () => camera.zoom(1.4),
  "-": () => camera.zoom(1 / 1.4),
  0: () => camera.fit(),
  w: () => camera.pan(0, 60),
  a: () => camera.pan(60, 0),
  s: () => camera.pan(0, -60),
  d: () => camera.pan(-60, 0),
  c: () => showFault(collisions[++state.collision % collisions.length]),
};
const WITH_SHIFT = { arrowup: "w", arrowleft: "a", arrowdown: "s", arrowright: "d" };

addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  const action = KEYS[(event.shiftKey && WITH_SHIFT[key]) || key];
  const isTheirs = event.target.matches?.(key.startsWith("arrow") ? "#find, select" : "#find");
  const isShortcut = event.metaKey || event.ctrlKey !== event.altKey; // both together are AltGr, which types brackets
  if (!action || isTheirs || isShortcut) return;
  event.preventDefault();
  action();
});

byId("play").onclick = KEYS[" "];
byId("zoom-in").onclick = KEYS["+"];
byId("zoom-out").onclick = KEYS["-"];
byId("fit").onclick = KEYS[0];
byId("time").max = duration;
byId("time").oninput = (event) => seek(event.target.valueAsNumber);
byId("find").oninput = (event) => {
  const wanted = event.target.value.toLowerCase();
  const matches = wanted ? robots.filter(({ name }) => name.toLowerCase().includes(wanted)) : [];
  choose(matches.find(({ name }) => name.length === wanted.length) ?? matches[0] ?? null);
};
byId("stage").addEventListener("pointermove", (event) => {
  const place = camera.floorAt(camera.pixelOf(event));
  const decimals = clamp(Math.ceil(Math.log10(camera.scale)), 0, 9);
  const level = plan.levels.findIndex(({ frame }) => place.every((value, axis) => frame[axis] <= value && value <= frame[axis + 2]));
  const [x, y] = place.map((value, axis) => (value - offsetOf(level)[axis] + plan.origin[axis]).toFixed(decimals));
  const where = plan.levels.length && level < 0 ? "" : `${plan.levels[level]?.name.concat(", ") ?? ""}x ${x}, y ${y}`;
  byId("pointer").textContent = `${robotAt(place)?.name.concat(" · ") ?? ""}${where}`;
});
matchMedia("(prefers-color-scheme: dark)").onchange = () => {
  stage.drawSite();
  timeline.draw();
  redraw();
};

for (const speed of SPEEDS) append(byId("speed"), "option", `${speed}×`).value = speed;
byId("speed").value = SPEEDS.find((speed) => speed >= 1 && duration / speed <= 40) ?? SPEEDS.at(-1);
showSummary();
drawChart(byId("chart"));
camera.resize();
seek(collisions[0]?.time ?? 0);
play(!collisions.length && !matchMedia("(prefers-reduced-motion: reduce)").matches);
