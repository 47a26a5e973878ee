schema: 1
extends: common/board.yaml
description: 12-inch panel, with invented voltages
bank0:
  table: {column: 12 inch (V)}
  volts: {OUT3: 9.9}  # overrides the table
