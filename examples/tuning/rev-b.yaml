# The same board, corrected from a gray ramp that was measured while it showed rev A.
schema: 1
extends: rev-a.yaml
description: 24-inch monitor panel, fitted to an invented ramp
bank0:
  curve:
    target: 2.2
    grays: [255, 223, 191, 127, 63, 31, 0]   # of OUT1 and OUT14, then OUT2 and OUT13, and so on
    measured: {file: ramp.csv, spec: rev-a.yaml}
