# The idle robot is in the bay after 1.5 s, long before the other comes by on its way of 6 s.
roadmap:
  vertices: {a: [0, 0], b: [3, 0], c: [6, 0], bay: [3, 1.5]}
  edges: [[a, b], [b, c], [b, bay]]
defaults: {radius: 0.25, speed: 1}
agents:
  - {name: busy, start: a, goal: c}
  - {name: idle, start: b, makes_way: true}
expect: {sum_of_costs: 7.5}
