# State the gamma, and let the compiler find the tap voltages. The panel's response is invented.
schema: 1
part: BUF12840
description: Gamma 2.2 in bank 0 and 2.4 in bank 1, on an invented panel response
supply: {vs: 15.6 V}
eeprom: {chip: 24C04, ea0: 0, ea1: 1}
bank0:
  curve:
    target: 2.2
    response: curve-response.csv
    center: 7.7 V
    grays: [255, 223, 127, 63, 15, 0]   # OUT0 and OUT11, then OUT1 and OUT10, and so on
bank1:
  curve:
    target: 2.4
    response: curve-response.csv
    center: 7.7 V
    grays: [255, 223, 127, 63, 15, 0]
