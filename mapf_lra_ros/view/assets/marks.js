// What a building and the robots' errands add to the stage: levels, zones, doors, lifts and stops.

const STOPS_AHEAD = 3; // shown of each robot when there are too many to show all

class Marks {
  constructor(stage) {
    this.stage = stage;
    this.camera = stage.camera;
    this.fewStops = robots.reduce((sum, { stops }) => sum + stops.length, 0) <= plan.mostStopsShown;
  }

  drawLevels(pen) {
    const { camera } = this;
    const { ink, panel, lane } = this.stage.colours;
    Object.assign(pen, { strokeStyle: lane, lineWidth: 1, font: FONT.replace("500 11px", "600 13px"), textAlign: "left" });
    for (const { name, frame } of plan.levels) {
      const [left, top] = [camera.screenX(frame[0]), camera.screenY(frame[3])];
      const [right, bottom] = [camera.screenX(frame[2]), camera.screenY(frame[1])];
      pen.beginPath();
      pen.roundRect(left, top, right - left, bottom - top, 6);
      pen.fillStyle = panel;
      pen.fill();
      pen.stroke();
      pen.fillStyle = ink;
      // The name stays in sight while any of its level is.
      if (right > 60 && bottom > 50) pen.fillText(shortened(name), Math.max(left, 0) + 9, Math.max(top, 0) + 14, Math.max(right - left - 12, 1));
    }
  }

  drawZones(pen) {
    pen.save();
    Object.assign(pen, { globalAlpha: plan.zoneOpacity, lineCap: "butt", lineWidth: Math.max(2 * plan.reach * this.camera.scale + 8, 14) });
    for (const { colour, pieces } of plan.zones) {
      pen.strokeStyle = colour;
      pen.beginPath();
      for (let i = 0; i < pieces.length; i += 2) {
        const [x, y] = this.stage.place(pieces[i + 1]);
        pen.moveTo(...this.stage.place(pieces[i]));
        if (pieces[i] !== pieces[i + 1]) pen.lineTo(x, y);
        else for (const right of [1, 0, 1]) pen.lineTo(x + right / 10, y); // the two round joins make a disk
      }
      pen.stroke();
    }
    pen.restore();
  }

  /** A bar across each lane with a door, a square where a robot can change level, and the names. */
  drawFittings(pen) {
    const { stage } = this;
    const half = Math.max(plan.reach * this.camera.scale + 2, 6);
    Object.assign(pen, { strokeStyle: stage.colours.door, lineWidth: 3 });
    pen.beginPath();
    for (let i = 0; i < plan.doors.length; i += 2) {
      const [[x, y], [u, v]] = [stage.place(plan.doors[i]), stage.place(plan.doors[i + 1])];
      const share = half / (Math.hypot(u - x, v - y) || 1);
      for (const side of [-share, share]) pen[side < 0 ? "moveTo" : "lineTo"]((x + u) / 2 + side * (y - v), (y + v) / 2 + side * (u - x));
    }
    pen.stroke();
    pen.lineWidth = 1.5;
    for (const [x, y] of plan.landings.map((point) => stage.place(point))) pen.strokeRect(x - half, y - half, 2 * half, 2 * half);
    const middle = ([, start, end]) => [0, 1].map((axis) => (stage.place(start)[axis] + stage.place(end)[axis]) / 2);
    const seen = plan.tags.filter((tag) => this.camera.sees(...middle(tag), 40));
    Object.assign(pen, { font: SMALL_FONT, fillStyle: stage.colours.door, strokeStyle: stage.colours.paper, lineWidth: 3 });
    const taken = new Map();
    for (const tag of seen.length <= FEW_ROBOTS ? seen : []) {
      const [[x, y], [name, start, end, side]] = [middle(tag), tag];
      const row = 13 * nextRow(taken, `${start} ${end}`);
      const [right, down] = { right: [half + 5, row], below: [0, half + 10 + row], above: [0, -half - 9 - row] }[side];
      pen.textAlign = side === "right" ? "left" : "center";
      haloText(pen, shortened(name), x + right, y + down);
    }
  }

  /** A diamond for each stop, which fills when the stop is made. Its label has its number and that time. */
  drawStops(pen, time, chosen) {
    const { paper, ink } = this.stage.colours;
    const taken = new Map();
    Object.assign(pen, { font: SMALL_FONT, textAlign: "left" });
    for (const robot of chosen ? [chosen] : robots.length <= FEW_ROBOTS || this.fewStops ? robots : []) {
      const made = stopsMade(robot, time);
      const all = chosen ? robot.stops.length <= plan.mostStopsShown : this.fewStops;
      const first = all ? 0 : made;
      robot.stops.slice(first, all ? Infinity : made + STOPS_AHEAD).forEach(([point, done], i) => {
        const [[x, y], row] = [this.stage.place(point), nextRow(taken, point)];
        const [left, line] = [x + plan.reach * this.camera.scale + 11, y - 9 - 13 * row];
        if (!this.camera.sees(x, y, 80)) return;
        Object.assign(pen, { strokeStyle: robot.colour, fillStyle: first + i < made ? robot.colour : paper, lineWidth: 2 });
        diamond(pen, ...(row ? [left, line, 4] : [x, y, 6])); // a stop that is shared is listed beside its vertex
        pen.fill();
        pen.stroke();
        Object.assign(pen, { fillStyle: ink, strokeStyle: paper, lineWidth: 3 });
        if (all || chosen) haloText(pen, `${first + i + 1}: ${madeAt(done)}`, left + (row ? 8 : -5), line);
      });
    }
    pen.textAlign = "center";
  }
}

/** How many labels a place has had before this one. */
function nextRow(taken, place) {
  taken.set(place, (taken.get(place) ?? -1) + 1);
  return taken.get(place);
}
