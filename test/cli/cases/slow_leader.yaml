# The snail needs 8 s. The hare may reach x = 5.5 only when the snail is 0.5 m on at its goal, also after 8 s.
roadmap:
  vertices: {a: [0, 0], b: [2, 0], c: [5.5, 0], d: [6, 0]}
  edges: [[a, b], [b, c], [c, d]]
defaults: {radius: 0.25}
agents:
  - {name: hare, start: a, goal: c, speed: 2}
  - {name: snail, start: b, goal: d, speed: 0.5}
expect: {sum_of_costs: 16}
