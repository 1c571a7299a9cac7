description: Two robots meet in a single lane, and one of them must pull into the siding.
roadmap:
  vertices:
    west: [0, 0]
    switch: [2.5, 0]
    siding: [3.5, 1]
    east: [6, 0]
  edges:
    - [west, switch]
    - [switch, siding]
    - [switch, east]
defaults: {radius: 0.3, speed: 1.0}
agents:
  - {name: tug, start: west, goal: east}
  - {name: cart, start: east, goal: west, speed: 0.8}
