description: Six robots swap sides in a small cross-dock with three single-file aisles.
roadmap:
  vertices:
    in_1: [0, 0]
    in_2: [0, 1.5]
    in_3: [0, 3]
    west_1: [1.2, 0]
    west_2: [1.2, 1.5]
    west_3: [1.2, 3]
    south: [2.7, 0]
    hub: [2.7, 1.5]
    north: [2.7, 3]
    east_1: [4.2, 0]
    east_2: [4.2, 1.5]
    east_3: [4.2, 3]
    out_1: [5.4, 0]
    out_2: [5.4, 1.5]
    out_3: [5.4, 3]
  edges:
    - [in_1, west_1]
    - [in_2, west_2]
    - [in_3, west_3]
    - [west_1, west_2]
    - [west_2, west_3]
    - [west_1, south]
    - [west_2, hub]
    - [west_3, north]
    - [west_1, hub]
    - [west_3, hub]
    - [south, east_1]
    - [hub, east_2]
    - [north, east_3]
    - [hub, east_1]
    - [hub, east_3]
    - [east_1, east_2]
    - [east_2, east_3]
    - [east_1, out_1]
    - [east_2, out_2]
    - [east_3, out_3]
defaults: {radius: 0.22, speed: 0.7}
agents:
  - {name: r1, start: in_1, goal: out_3}
  - {name: r2, start: in_2, goal: out_1}
  - {name: r3, start: in_3, goal: out_2}
  - {name: r4, start: out_1, goal: in_2}
  - {name: r5, start: out_2, goal: in_3}
  - {name: r6, start: out_3, goal: in_1}
