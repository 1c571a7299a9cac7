# Every key of scenario format 1. Later releases must read this file as it is: add files, never edit this one.
format: 1
description: a loading bay
roadmap:
  vertices:
    dock: {position: [0, 0], aliases: [charger]}
    gate: {position: [2.5, 0], no_wait: true}
    Küche: [2.5, 3]
    "007": [6, 3]
    bay: [6, 0]
    shelf: [6, -2]
  edges:
    - [dock, gate]
    - {start: gate, end: Küche, one_way: true, speed_limit: 0.5}
    - {start: Küche, end: "007", duration: 8}
    - {start: "007", end: bay, speed_fraction: 0.75}
    - [bay, gate]
    - [bay, shelf]
defaults: {radius: 0.25, speed: 1.5, turn_rate: 2}
margin_m: 0.05
margin_s: 0.1
agents:
  - {name: r1, start: charger, goal: Küche, weight: 2, heading: 1.5, ready_time: 0.5}
  - {name: José, start: [6.1, 3], goal: dock, radius: 0.3, speed: 0.8}
  - {name: idle, start: shelf}
obstacles:
  - {name: pallet, radius: 0.4, position: [4, 1.5]}
  - {name: cart, radius: 0.2, times: [0, 4], positions: [[1, -2], [1, 2]], stays: false}
expect: {}
