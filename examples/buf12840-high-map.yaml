# A BUF12840 that shares the timing controller's EEPROM. The voltages are invented.
schema: 1
part: BUF12840AIRGER
description: 21.5-inch panel; BKSEL picks standard or low-blue-light gamma
supply: {vs: 16.5 V}
eeprom:
  chip: AT24C32
  ea0: 1              # two address bytes
  ea1: 1              # the codes lie at bytes 361-384 and 405-428
  # base: tcon.hex    # the controller's own image, to get one file for the programmer
wiring:               # the source driver's names for its ten taps
  GMA1: OUT0
  GMA2: OUT1
  GMA3: OUT2
  GMA4: OUT3
  GMA5: OUT4
  GMA6: OUT6
  GMA7: OUT7
  GMA8: OUT8
  GMA9: OUT9
  GMA10: OUT10
unused: [OUT5, OUT11]
bank0:
  volts: {GMA1: 15.9, GMA2: 13.45, GMA3: 12.3, GMA4: 11.1, GMA5: 8.75,
          GMA6: 7.55, GMA7: 5.2, GMA8: 4.0, GMA9: 2.85, GMA10: 400 mV}
bank1:
  same_as: bank0      # with darker mid-grays
  volts: {GMA3: 12.1, GMA8: 4.2}
