roadmap: room.yaml
defaults: {radius: 0.2}
agents:
  - {name: tug, start: [-0.45, 2.55], goal: [-0.7, 3.9]}
  - {name: idle, start: [1.2, 3.95], radius: 0.1}
