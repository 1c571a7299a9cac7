name: depot
coordinate_system: reference_image
levels:
  ground:
    vertices:
      - [0, 0, 0, '']
      - [100, 0, 0, '']
      - [20, 40, 0, dock, {is_charger: [4, true]}]
      - [70, 40, 0, '', {is_passthrough_point: [4, true]}]
      - [70, 100, 0, Küche]
    measurements:
      - [0, 1, {distance: [3, 5]}]
    fiducials: [[0, 0, west], [100, 0, east]]
    lanes:
      - [2, 3, {bidirectional: [4, true], graph_idx: [2, 0], mutex: [1, '']}]
      - [3, 4, {bidirectional: [4, false], graph_idx: [2, 0], speed_limit: [3, 0.4]}]
      - [2, 4, {bidirectional: [4, true], graph_idx: [2, 3]}]
  # The same floor plan, scanned at twice the size, shifted, and a quarter turn clockwise.
  upper:
    vertices:
      - [220, 50, 0, above_dock]
      - [100, 150, 0, above_kitchen]
    fiducials: [[300, 210, east], [300, 10, west]]
    lanes:
      - [0, 1, {bidirectional: [4, true], graph_idx: [2, 0]}]
