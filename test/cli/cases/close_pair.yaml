# The first two stand 0.1 m apart, inside the margin, and drive off in a row for 4 s each. The third, on a lane of its
# own that crosses theirs, keeps the whole margin from both: 0.8 m between centres, or 0.8 × √2 s at right angles. It is
# too late to go first, and the second of the pair passes x = 2 after 2 s, so it crosses after 3.1314 s and ends 1.7 s on.
roadmap:
  vertices: {a: [0, 0], b: [0.6, 0], c: [4, 0], d: [4.6, 0], down: [2, -1.7], up: [2, 1.7]}
  edges: [[a, b], [b, c], [c, d], [down, up]]
defaults: {radius: 0.25, speed: 1}
margin_m: 0.3
agents:
  - {name: front, start: b, goal: d}
  - {name: back, start: a, goal: c}
  - {name: across, start: down, goal: up}
expect: {sum_of_costs: 12.83137}
