building_name: depot
levels:
  ground:
    vertices:
      - [0, 0, {name: dock, is_charger: true}]
      - [2.5, 0, {name: '', is_passthrough_point: true}]
      - [2.5, 3, {name: Küche, mutex: ''}]
    lanes:
      - [0, 1, {speed_limit: 0}]
      - [1, 0, {}]
      - [1, 2, {speed_limit: 0.4}]
