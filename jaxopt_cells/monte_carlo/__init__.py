"""How a plan holds up when its inputs vary."""
