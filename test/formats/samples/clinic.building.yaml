name: clinic
reference_level_name: ground
levels:
  # Drawn at twice the size of the ground floor, and listed first although it is the top.
  attic:
    elevation: 8
    vertices:
      - [404, 0, 0, '']
      - [200, 0, 0, store]
    fiducials: [[0, 0, west], [200, 0, east]]
    lanes:
      - [0, 1, {bidirectional: [4, true]}]
  ground:
    elevation: 0
    vertices:
      - [0, 0, 0, desk]
      - [100, 0, 0, lobby]
      - [199, 0, 0, '']
      - [100, 60, 0, charger, {dock_name: [1, bay], mutex: [1, nook]}]
      - [50, -20, 0, '']
      - [50, 20, 0, '']
    measurements:
      - [0, 1, {distance: [3, 5]}]
    fiducials: [[0, 0, west], [100, 0, east]]
    doors:
      - [4, 5, {name: [1, front]}]
    lanes:
      - [0, 1, {bidirectional: [4, true]}]
      - [1, 2, {bidirectional: [4, true]}]
      - [1, 3, {bidirectional: [4, true], mutex: [1, nook]}]
  ward:
    elevation: 4
    vertices:
      - [100, 0, 0, lobby]
      - [199, 0, 0, '']
    fiducials: [[0, 0, west], [100, 0, east]]
    lanes:
      - [0, 1, {bidirectional: [4, true]}]
lifts:
  car:
    {x: 200, y: 20, yaw: 1.5708, width: 3, depth: 1, reference_floor_name: ground,
     lowest_floor: ground, highest_floor: attic, level_doors: {ground: [gate], ward: [gate], attic: [gate]}}
