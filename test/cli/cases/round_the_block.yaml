# They swap two corners of a block of 4 m by 1 m. One takes the side that joins them, and the other the other three.
roadmap:
  vertices: {a: [0, 0], b: [4, 0], c: [4, 1], d: [0, 1]}
  edges: [[a, b], [b, c], [c, d], [d, a]]
defaults: {radius: 0.25, speed: 1}
agents:
  - {name: one, start: a, goal: b}
  - {name: two, start: b, goal: a}
expect: {sum_of_costs: 10}
