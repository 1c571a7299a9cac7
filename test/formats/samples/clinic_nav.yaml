levels:
  ground:
    vertices:
      - [0, 0, {name: desk}]
      - [5, 0, {name: lobby}]
      - [9.95, 0, {name: '', lift: car}]
      - [5, -3, {name: charger, mutex: nook}]
    lanes:
      - [0, 1, {door_name: front}]
      - [1, 0, {door_name: front}]
      - [1, 2, {is_bidirectional: true}]
      - [1, 3, {mutex: nook, dock_name: bay}]
      - [3, 1, {mutex: nook, undock_name: bay}]
  ward:
    vertices: [[5, 0, {name: lobby}], [9.95, 0, {lift: car}]]
    lanes: [[0, 1, {}], [1, 0, {}]]
  attic:
    vertices: [[10.1, 0, {lift: car}], [5, 0, {name: store}]]
    lanes: [[0, 1, {}], [1, 0, {}]]
