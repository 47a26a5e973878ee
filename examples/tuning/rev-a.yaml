# A first guess for a panel with seven pairs of taps. The voltages are invented.
schema: 1
part: BUF16821
description: 24-inch monitor panel, with invented voltages
supply: {vs: 16 V}
ladder: [OUT1-OUT14]
unused: [OUT15, OUT16, VCOM2]
per_unit:
  VCOM1: {min_volts: 6.5, max_volts: 8}
bank0:
  volts: {OUT1: 14.6, OUT2: 13.4, OUT3: 12.6, OUT4: 11.4, OUT5: 10.2, OUT6: 9.6, OUT7: 8.6,
          OUT8: 7.4, OUT9: 6.4, OUT10: 5.8, OUT11: 4.6, OUT12: 3.4, OUT13: 2.6, OUT14: 1.4}
