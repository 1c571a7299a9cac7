# Two floors, joined by one lift. The store room is behind a door, and holds one robot at a time.
roadmap:
  vertices:
    dock: {position: [0, 0], level: ground}
    hall: {position: [2, 0], level: ground}
    bay: {position: [2, 1.5], level: ground}
    lobby: {position: [4, 0], level: ground}
    cabin_0: {position: [6, 0], level: ground, zones: [lift]}
    cabin_1: {position: [6, 0], level: first, zones: [lift]}
    landing: {position: [4, 0], level: first}
    nook: {position: [4, 1.5], level: first}
    passage: {position: [2, 0], level: first}
    store: {position: [0, 0], level: first, zones: [store]}
  edges:
    - [dock, hall]
    - [hall, bay]
    - [hall, lobby]
    - {start: lobby, end: cabin_0, zones: [lift], device: lift, delay: 3}
    - {start: cabin_0, end: cabin_1, zones: [lift], device: lift, duration: 2}
    - {start: cabin_1, end: landing, zones: [lift], device: lift, delay: 1}
    - [landing, nook]
    - [landing, passage]
    - {start: passage, end: store, zones: [store], device: store_door, delay: 2}
defaults: {radius: 0.25, speed: 0.5}
agents:
  - {name: porter, start: dock, goal: store}
  - {name: waiter, start: store, goal: dock}
