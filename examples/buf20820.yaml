# A BUF20820 whose gamma comes from a spreadsheet, and whose VCOM is trimmed for each panel.
# The voltages are invented.
schema: 1
part: BUF20820
description: 32-inch TV panel
supply: {vs: 16 V, refh: 15.8 V, refl: 0.2 V}
otp:
  lock: true
per_unit:             # the station gives the value: --volts VCOM1=7.2, or --code VCOM1=459
  VCOM1: {min_volts: 6.5, max_volts: 8}
unused: [VCOM2]
bank0:
  table: buf20820-gamma.csv
