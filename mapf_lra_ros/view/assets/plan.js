// The plan, and the small tools that every part of the page uses. Text is only ever set as text.

const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("data").textContent);
const { points, robots, duration } = plan;
const collisions = plan.faults.filter((fault) => fault.place);

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const themed = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** A number with about four significant digits. */
function figure(value) {
  const decimals = value ? clamp(3 - Math.floor(Math.log10(Math.abs(value))), 0, 9) : 0;
  return value.toLocaleString("en", { maximumFractionDigits: decimals });
}

/** The largest of 1, 2, 5, 10, 20 … that is at most `limit`. */
function roundStep(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((step) => step * power <= limit) ?? 1);
}

/** Round values from `low` to `high`, about `count` of them. */
function roundValues(low, high, count) {
  const step = roundStep((2 * (high - low)) / count);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step + 0);
}

/** Obstacles come and go. */
const isThere = ({ present }, time) => !present || (present[0] <= time && time <= present[1]);

function append(parent, tag, text = "") {
  const child = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  child.textContent = text;
  return child;
}

function describe(list, facts) {
  list.replaceChildren();
  for (const [term, value] of facts) {
    append(list, "dt", term);
    append(list, "dd", value);
  }
}

/** Give a canvas one pixel for each of the screen's, wipe it, and return a pen that works in CSS pixels. */
function freshPen(canvas, width, height) {
  const size = [width, height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  Object.assign(pen, { globalAlpha: 1, lineCap: "round", lineJoin: "round", textAlign: "center", textBaseline: "middle" });
  return pen;
}

function circle(pen, x, y, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

function diamond(pen, x, y, reach) {
  pen.beginPath();
  for (const [right, down] of [[0, -1], [1, 0], [0, 1], [-1, 0]]) pen.lineTo(x + right * reach, y + down * reach);
  pen.closePath();
}

/** How many of its stops a robot has made by `time`. */
function stopsMade({ stops }, time) {
  let low = 0;
  for (let high = stops.length; low < high; ) {
    const middle = (low + high) >> 1;
    if ((stops[middle][1] ?? Infinity) <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

const madeAt = (done) => (done === null ? "missed" : `${done.toFixed(1)} s`);

/** How far a level's panel lies from the site itself. Without levels, a point's level is undefined. */
const offsetOf = (level) => plan.levels[level]?.offset ?? [0, 0];

/** Where a robot is at `time`, on which level, which way it goes next, and the number of its next waypoint. */
function locate({ times, waypoints }, time) {
  let low = 0;
  for (let high = times.length - 1; low < high; ) {
    const middle = (low + high + 1) >> 1;
    if (times[middle] <= time) low = middle;
    else high = middle - 1;
  }
  const waypoint = low >> 1;
  const ends = [waypoints[waypoint], waypoints[Math.min(waypoint + 1, waypoints.length - 1)]];
  const share = low % 2 && low + 1 < times.length ? (time - times[low]) / (times[low + 1] - times[low]) : 0;
  const onSite = (point) => offsetOf(plan.levelOf[point]).map((offset, axis) => points[2 * point + axis] - offset);
  const [[x, y], [u, v]] = ends.map(onSite);
  const level = plan.levelOf[ends[share < 0.5 ? 0 : 1]];
  const [right, up] = offsetOf(level);
  const [dx, dy] = Math.hypot(u - x, v - y) > plan.reach / 100 ? [u - x, v - y] : [0, 0];
  return { x: x + share * (u - x) + right, y: y + share * (v - y) + up, level, dx, dy, next: waypoint + 1 };
}

/** The spans of time in which a robot drives without a halt. */
function drives({ times }) {
  const spans = [];
  for (let i = 1; i + 1 < times.length; i += 2) {
    if (spans.at(-1)?.[1] === times[i]) spans.at(-1)[1] = times[i + 1];
    else spans.push([times[i], times[i + 1]]);
  }
  return spans;
}
