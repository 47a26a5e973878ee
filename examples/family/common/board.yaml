# One board under several panels. The voltages are invented.
schema: 1
partial: true         # only there to be extended
part: BUF08832
supply: {vs: 14 V}
per_unit:
  VCOM: {min_volts: 5.8, max_volts: 7}
bank0:
  table: gamma.csv    # each panel names its column
bank1:
  same_as: bank0
