# The bay is 0.4 m deep, and two robots need 0.5 m between their centres.
roadmap:
  vertices: {a: [0, 0], b: [3, 0], c: [6, 0], bay: [3, 0.4]}
  edges: [[a, b], [b, c], [b, bay]]
defaults: {radius: 0.25, speed: 1}
agents:
  - {name: east, start: a, goal: c}
  - {name: west, start: c, goal: a}
expect: {infeasible: [east, west]}
