// Cost and lower bound against planning time.

function drawChart(svg) {
  const add = (tag, attributes, text) => {
    const element = append(svg, tag, text);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  };
  if (!plan.revisions.length) {
    add("text", { x: 144, y: 70, "text-anchor": "middle" }, "This plan file lists no revisions.");
    return;
  }
  const [left, right, top, bottom] = [46, 276, 8, 130];
  const steps = [...plan.revisions];
  const [lastTime, cost, bound] = steps.at(-1);
  steps.push([Math.max(plan.seconds, lastTime, 1e-4), cost, bound]);
  const [first, end] = [Math.max(steps[0][0], 1e-4), steps.at(-1)[0]];

  // Most of the gain comes early, so a long run gets a logarithmic axis.
  const logarithmic = end > 100 * first;
  const share = (time) => (logarithmic ? Math.log(Math.max(time, first) / first) / Math.log(end / first) : time / end);
  const x = (time) => left + (right - left) * share(time);
  const decades = Array.from({ length: 12 }, (_, power) => 10 ** (power - 4)).filter((t) => t >= first && t <= end);
  for (const time of logarithmic ? decades : roundValues(0, end, 3)) {
    add("text", { x: x(time), y: bottom + 15, "text-anchor": "middle" }, `${figure(time)} s`);
  }

  const values = Float64Array.from(steps.flatMap((step) => step.slice(1))).sort();
  const room = Math.max(0.12 * (values.at(-1) - values[0]), 0.004 * Math.abs(values[0])) || 1;
  const [low, high] = [values[0] - room, values.at(-1) + room];
  const y = (value) => bottom - ((bottom - top) * (value - low)) / (high - low);
  for (const value of roundValues(low, high, 4)) {
    add("line", { x1: left, x2: right, y1: y(value), y2: y(value) });
    add("text", { x: left - 6, y: y(value) + 3.5, "text-anchor": "end" }, figure(value));
  }

  const stairs = (column) =>
    steps.flatMap((step, i) => [steps[Math.max(i - 1, 0)], step].map((level) => `${x(step[0])},${y(level[column])}`));
  add("path", { class: "gap", d: `M${stairs(1).join(" ")} ${stairs(2).reverse().join(" ")}Z` });
  for (const [column, name] of [[2, "bound"], [1, "cost"]]) {
    add("path", { class: name, d: `M${stairs(column).join(" ")}` });
    for (const step of [steps[0], steps.at(-1)]) {
      const dot = add("circle", { class: name, cx: x(step[0]), cy: y(step[column]), r: 1.5 + 1.5 * column });
      append(dot, "title", `${name} ${figure(step[column])} after ${figure(step[0])} s`);
    }
  }
}
