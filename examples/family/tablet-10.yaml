schema: 1
extends: common/board.yaml
description: 10-inch panel, with invented voltages
bank0:
  table: {column: 10 inch (V)}
