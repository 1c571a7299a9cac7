# Both reach the middle after 3 s. Disks that cross at right angles must be (0.2 + 0.3) × √2 s apart: 6 + 6 + 0.7071.
roadmap:
  vertices: {left: [-3, 0], right: [3, 0], down: [0, -3], up: [0, 3], middle: [0, 0]}
  edges: [[left, middle], [middle, right], [down, middle], [middle, up]]
defaults: {speed: 1}
agents:
  - {name: small, start: left, goal: right, radius: 0.2}
  - {name: large, start: down, goal: up, radius: 0.3}
expect: {sum_of_costs: 12.70711}
