"""Pictures of a plan: an interactive page, a still SVG and an animated GIF, all drawn from one `Scene`."""
