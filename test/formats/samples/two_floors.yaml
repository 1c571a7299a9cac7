roadmap:
  vertices:
    desk: {position: [0, 0], level: ground}
    hall: {position: [4, 0], level: ground}
    yard: {position: [4, 20], level: ground}
    cabin0: {position: [6, 0], level: ground, zones: [lift]}
    cabin1: {position: [6, 0], level: upper, zones: [lift]}
    landing: {position: [4, 0], level: upper, zones: stairs}
    room: {position: [0, 0.3], level: upper}
  edges:
    - {start: desk, end: hall, delay: 0}
    - [hall, yard]
    - {start: hall, end: cabin0, delay: 4, device: lift, zones: [lift, lobby]}
    - {start: cabin0, end: cabin1, duration: 3, device: lift, zones: [lift]}
    - {start: cabin1, end: landing, one_way: true, delay: 2.5}
    - [landing, room]
defaults: {acceleration: 0.8, turn_rate: 1}
agents:
  - name: porter
    start: {at: [0.1, 0], level: ground}
    stops: [hall, [4, 20], {at: [4, 0.2], level: upper, dwell: 5}]
    goal: {at: [0, 0], level: upper}
    turn_acceleration: 3
  - {name: sweeper, start: room, stops: [{at: landing, dwell: 2}], acceleration: 0.5}
obstacles:
  - {name: trolley, radius: 0.4, position: [2, -2], level: upper}
