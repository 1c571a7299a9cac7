// The picture, on two canvases: the site, drawn when the camera moves, and the fleet, drawn for every frame.

const FEW_ROBOTS = 40; // up to here every name and route is shown
const MANY_LANES = 4000; // from here the site is stretched during a gesture, and drawn again after it
const FONT = `500 11px ${getComputedStyle(document.body).fontFamily}`;
const SMALL_FONT = FONT.replace("500 11px", "10px");

class Stage {
  constructor(camera) {
    this.camera = camera;
    this.marks = new Marks(this);
    this.noWait = new Set(plan.noWait);
    const lanes = plan.open.concat(plan.narrow, plan.closed);
    const length = (i) => Math.hypot(...[0, 1].map((axis) => points[2 * lanes[i] + axis] - points[2 * lanes[i + 1] + axis]));
    const lengths = Float64Array.from({ length: lanes.length / 2 }, (_, i) => length(2 * i)).sort();
    this.laneCount = lengths.length;
    this.usualLane = lengths[lengths.length >> 1] || Infinity;
    byId("legend").textContent = plan.legend;
    byId("key").textContent = plan.key;
    if (plan.floor) {
      this.floor = Object.assign(new Image(), { onload: () => this.drawn && this.drawSite(), src: plan.floor.url });
    }
  }

  place(point) {
    return [this.camera.screenX(points[2 * point]), this.camera.screenY(points[2 * point + 1])];
  }

  followCamera() {
    const { camera, drawn } = this;
    const metres = roundStep(120 / camera.scale);
    byId("scale").textContent = `${figure(metres)} m${plan.fromAbove ? ", seen from above" : ""}`;
    byId("scale").style.width = `${metres * camera.scale}px`;
    clearTimeout(this.pending);
    if (this.laneCount < MANY_LANES || drawn?.width !== camera.width || drawn?.height !== camera.height) {
      this.drawSite();
      return;
    }
    const [x, y] = drawn.corner;
    byId("site").style.transform = `translate(${camera.screenX(x)}px, ${camera.screenY(y)}px) scale(${camera.scale / drawn.scale})`;
    this.pending = setTimeout(() => this.drawSite(), 150);
  }

  drawSite() {
    const { width, height, scale } = this.camera;
    const pen = freshPen(byId("site"), width, height);
    this.colours = Object.fromEntries(["ink", "faint", "paper", "panel", "door", "lane", "vertex", "restricted", "alarm"].map((name) => [name, themed(name)]));
    this.drawn = { width, height, scale, corner: this.camera.floorAt([0, 0]) };
    byId("site").style.transform = "";
    this.marks.drawLevels(pen);
    this.marks.drawZones(pen);
    if (this.floor?.naturalWidth) plan.floorOffsets.forEach((offset) => this.drawFloor(pen, offset));
    const usual = this.usualLane * scale;
    Object.assign(pen, { strokeStyle: this.colours.lane, lineWidth: clamp(usual / 12, 0.6, 3), lineCap: "butt" });
    this.drawLanes(pen, plan.open, false);
    this.drawRestrictedLanes(pen);
    Object.assign(pen, { strokeStyle: this.colours.vertex, lineWidth: 1.5, lineCap: "round" });
    this.drawLanes(pen, plan.oneWay, true);
    if (usual > 14) this.drawVertices(pen, Math.min(usual / 10, 3), usual > 70);
    this.marks.drawFittings(pen);
    pen.lineWidth = robots.length <= FEW_ROBOTS || usual > 14 ? 1.5 : 0.6;
    for (const robot of robots.filter(({ goal, radius }) => goal !== null && radius * scale > 2)) {
      pen.strokeStyle = robot.colour;
      circle(pen, ...this.place(robot.goal), robot.radius * scale);
      pen.stroke();
    }
  }

  drawRestrictedLanes(pen) {
    pen.save();
    Object.assign(pen, { strokeStyle: this.colours.restricted, globalAlpha: 0.35 });
    this.drawLanes(pen, plan.narrow, false);
    Object.assign(pen, { globalAlpha: 1, lineWidth: Math.min(pen.lineWidth, 2) });
    pen.setLineDash([5, 5]);
    this.drawLanes(pen, plan.closed, false);
    pen.restore();
  }

  drawFloor(pen, offset) {
    const { corner, size, yaw } = plan.floor;
    const [width, height] = size.map((side) => side * this.camera.scale);
    pen.save();
    pen.translate(this.camera.screenX(corner[0] + offset[0]), this.camera.screenY(corner[1] + offset[1]));
    pen.rotate(-yaw);
    pen.imageSmoothingQuality = "high";
    pen.imageSmoothingEnabled = width < 2 * this.floor.naturalWidth;
    pen.drawImage(this.floor, 0, -height, width, height);
    pen.restore();
  }

  drawLanes(pen, lanes, asArrows) {
    const { width, height } = this.camera;
    for (let first = 0; first < lanes.length; first += 400) { // one long path would be slow to fill
      pen.beginPath();
      for (let i = first; i < Math.min(first + 400, lanes.length); i += 2) {
        const [x, y] = this.place(lanes[i]);
        const [u, v] = this.place(lanes[i + 1]);
        if (Math.max(x, u) < 0 || Math.max(y, v) < 0 || Math.min(x, u) > width || Math.min(y, v) > height) continue;
        const length = Math.hypot(u - x, v - y);
        if (!asArrows) {
          pen.moveTo(x, y);
          pen.lineTo(u, v);
        } else if (length > 18) chevron(pen, (x + u) / 2, (y + v) / 2, (4 * (u - x)) / length, (4 * (v - y)) / length);
      }
      pen.stroke();
    }
  }

  /** Dots, hollow where no robot may wait. */
  drawVertices(pen, radius, named) {
    Object.assign(pen, { font: SMALL_FONT, textAlign: "left", lineWidth: 1 });
    plan.names.forEach((name, point) => {
      const [x, y] = this.place(point);
      if (!this.camera.sees(x, y, 20)) return;
      pen.fillStyle = this.noWait.has(point) ? this.colours.paper : this.colours.vertex;
      circle(pen, x, y, radius);
      pen.fill();
      if (this.noWait.has(point)) pen.stroke();
      pen.fillStyle = this.colours.faint;
      if (named) pen.fillText(shortened(name), x + 6, y + 11);
    });
  }

  drawFleet(time, chosen) {
    const { camera } = this;
    const pen = freshPen(byId("fleet"), camera.width, camera.height);
    const states = robots.map((robot) => locate(robot, time));
    const seen = [];
    if (chosen) this.drawChosenRoute(pen, chosen, locate(chosen, time));
    else if (robots.length <= FEW_ROBOTS) robots.forEach((robot, i) => this.drawRoute(pen, robot, states[i], 3, 0.45));
    pen.globalAlpha = 1;
    this.marks.drawStops(pen, time, chosen);
    robots.forEach((robot, i) => {
      const [x, y, radius] = [camera.screenX(states[i].x), camera.screenY(states[i].y), robot.radius * camera.scale];
      if (!camera.sees(x, y, radius + 20) || !isThere(robot, time)) return;
      seen.push({ robot, x, y, radius });
      this.drawRobot(pen, robot, x, y, radius, states[i]);
    });
    Object.assign(pen, { font: FONT, strokeStyle: this.colours.ink, lineWidth: 2 });
    for (const { x, y, radius } of seen.filter(({ robot }) => robot === chosen)) {
      circle(pen, x, y, radius + 3.5);
      pen.stroke();
    }
    Object.assign(pen, { fillStyle: this.colours.ink, strokeStyle: this.colours.paper, lineWidth: 3 });
    for (const { robot, x, y, radius } of seen) {
      if (seen.length <= FEW_ROBOTS || robot === chosen) haloText(pen, shortened(robot.name), x, y - radius - 12);
    }
    this.drawCollisions(pen, time);
  }

  drawRobot(pen, robot, x, y, radius, { dx, dy }) {
    pen.fillStyle = robot.colour;
    circle(pen, x, y, Math.max(radius, 1));
    pen.fill();
    const reach = (0.36 * radius) / Math.hypot(dx, dy);
    if (radius < 6 || reach === Infinity) return;
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: radius / 6 });
    pen.beginPath();
    chevron(pen, x + (dx * reach) / 5, y - (dy * reach) / 5, dx * reach, -dy * reach);
    pen.stroke();
  }

  drawRoute(pen, robot, { x, y, level, next }, lineWidth, globalAlpha) {
    Object.assign(pen, { strokeStyle: robot.colour, lineWidth, globalAlpha });
    pen.beginPath();
    pen.moveTo(this.camera.screenX(x), this.camera.screenY(y));
    for (const waypoint of robot.waypoints.slice(next)) {
      pen[plan.levelOf[waypoint] === level ? "lineTo" : "moveTo"](...this.place(waypoint));
      level = plan.levelOf[waypoint];
    }
    pen.stroke();
  }

  /** The whole route, stronger where it is still to be driven, with a dot for each wait. */
  drawChosenRoute(pen, robot, state) {
    this.drawRoute(pen, robot, locate(robot, 0), 5, 0.3);
    this.drawRoute(pen, robot, state, 5, 1);
    Object.assign(pen, { fillStyle: this.colours.paper, lineWidth: 2.5 });
    robot.waypoints.forEach((waypoint, i) => {
      if (robot.times[2 * i + 1] === robot.times[2 * i]) return;
      circle(pen, ...this.place(waypoint), 4.5);
      pen.fill();
      pen.stroke();
    });
  }

  /** Each is always marked, and flares up around its own time. */
  drawCollisions(pen, time) {
    const { alarm, paper } = this.colours;
    for (const collision of collisions) {
      const [x, y] = [this.camera.screenX(collision.place[0]), this.camera.screenY(collision.place[1])];
      if (!this.camera.sees(x, y, 40)) continue;
      const flare = Math.max(1 - Math.abs(time - collision.time) / (0.04 * duration || 1), 0);
      const few = collisions.length <= FEW_ROBOTS;
      const radius = (few ? 11 : 4) + 10 * flare;
      Object.assign(pen, { fillStyle: alarm, strokeStyle: alarm, lineWidth: few ? 2 : 1, globalAlpha: 0.12 + 0.25 * flare });
      circle(pen, x, y, radius);
      pen.fill();
      pen.globalAlpha = 1;
      pen.stroke();
      Object.assign(pen, { strokeStyle: paper, lineWidth: 3 });
      if (few) haloText(pen, `collision at ${figure(collision.time)} s`, x, y + radius + 11);
    }
  }
}

/** Add to the path an arrowhead that points along (dx, dy). */
function chevron(pen, x, y, dx, dy) {
  pen.moveTo(x - dx / 2 - dy, y - dy / 2 + dx);
  pen.lineTo(x + dx / 2, y + dy / 2);
  pen.lineTo(x - dx / 2 + dy, y - dy / 2 - dx);
}

function haloText(pen, text, x, y) {
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

function shortened(name) {
  return name.length > 24 ? `${name.slice(0, 23)}…` : name;
}
