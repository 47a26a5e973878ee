# A BUF22821 with two gamma curves, chosen by BKSEL. The voltages are invented.
schema: 1
part: BUF22821
description: 46-inch TV panel with a 10-bit source driver
supply: {vs: 17.8 V}
otp:
  reserve_writes: 2   # of each word's sixteen, keep two for service
bank0:                # standard
  volts:
    OUT1: 17.30
    OUT2: 16.85
    OUT3: 15.20
    OUT4: 14.45
    OUT5: 13.80
    OUT6: 13.15
    OUT7: 12.48
    OUT8: 11.70
    OUT9: 10.95
    OUT10: 9.72
    OUT11: 9.25
    OUT12: 8.45
    OUT13: 7.98
    OUT14: 6.75
    OUT15: 6.00
    OUT16: 5.22
    OUT17: 4.55
    OUT18: 3.90
    OUT19: 3.25
    OUT20: 2.50
    OUT21: 0.85
    OUT22: 0.40
    VCOM1: 8.20
    VCOM2: 8.25
bank1:                # cinema: darker mid-grays
  volts:
    OUT1: 17.30
    OUT2: 16.85
    OUT3: 15.02
    OUT4: 14.27
    OUT5: 13.62
    OUT6: 12.97
    OUT7: 12.30
    OUT8: 11.52
    OUT9: 10.77
    OUT10: 9.72
    OUT11: 9.25
    OUT12: 8.45
    OUT13: 7.98
    OUT14: 6.93
    OUT15: 6.18
    OUT16: 5.40
    OUT17: 4.73
    OUT18: 4.08
    OUT19: 3.43
    OUT20: 2.68
    OUT21: 0.85
    OUT22: 0.40
    VCOM1: 8.20
    VCOM2: 8.25
