image: stockroom_map.png
mode: trinary
resolution: 0.05
origin: [-1.2, -1.2, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
