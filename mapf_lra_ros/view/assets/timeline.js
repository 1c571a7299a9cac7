// A row for each robot. The names are buttons; the bars of the rows in view are drawn on one canvas.

class Timeline {
  constructor(choose) {
    this.rows = robots.filter(({ isEcho }) => !isEcho).map((robot) => {
      const row = append(byId("rows"), "button");
      append(row, "span", robot.name);
      Object.assign(row, { title: robot.name, tabIndex: -1, onclick: () => choose(robot) });
      row.style.setProperty("--colour", robot.colour);
      return row;
    });
    this.rows[0].tabIndex = 0; // one stop for Tab; the arrow keys do the rest
    byId("stop-key").hidden = !robots.some(({ stops }) => stops.length);
    this.hits = robots.map(() => []);
    for (const { robots: pair, time } of collisions) pair.forEach((number) => this.hits[number].push(time));
    byId("rows").addEventListener("scroll", () => this.draw());
    new ResizeObserver(() => this.draw()).observe(byId("tracks"));
  }

  mark(chosen) {
    this.rows.forEach((row, i) => row.setAttribute("aria-pressed", robots[i] === chosen));
    this.rows[robots.indexOf(chosen)]?.scrollIntoView({ block: "nearest" });
  }

  showTime(time) {
    byId("playhead").style.transform = `translateX(${(100 * time) / (duration || 1)}%)`;
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = byId("tracks");
    const pen = freshPen(byId("bars"), width, height);
    const [rowHeight, scrolled] = [parseFloat(themed("row")), byId("rows").scrollTop];
    const perSecond = width / (duration || 1);
    byId("ticks").replaceChildren();
    pen.fillStyle = themed("rule");
    for (const time of roundValues(0, duration || 1, Math.max(width / 110, 2))) {
      append(byId("ticks"), "span", `${figure(time)} s`).style.left = `${time * perSecond}px`;
      pen.fillRect(time * perSecond, 0, 1, height);
    }
    const last = Math.min(Math.ceil((scrolled + height) / rowHeight), this.rows.length);
    for (let i = Math.max(Math.floor(scrolled / rowHeight), 0); i < last; i++) {
      const y = (i + 0.5) * rowHeight - scrolled;
      pen.fillStyle = robots[i].colour;
      pen.fillRect(0, y - 1, robots[i].times.at(-1) * perSecond, 2);
      pen.beginPath();
      for (const [from, to] of drives(robots[i])) pen.roundRect(from * perSecond, y - 5, (to - from) * perSecond, 10, 3);
      pen.fill();
      Object.assign(pen, { fillStyle: themed("panel"), strokeStyle: themed("ink"), lineWidth: 1.5 });
      let drawn = -Infinity;
      for (const [, done] of robots[i].stops) {
        if (done === null || (done - drawn) * perSecond < 3) continue;
        drawn = done;
        diamond(pen, done * perSecond, y, 5);
        pen.fill();
        pen.stroke();
      }
      Object.assign(pen, { fillStyle: themed("alarm"), strokeStyle: themed("panel"), lineWidth: 2 });
      for (const time of this.hits[i]) {
        circle(pen, time * perSecond, y, 6.5);
        pen.fill();
        pen.stroke();
      }
    }
  }
}
