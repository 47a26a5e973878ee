"""The EEPROM back end: a design as a whole-chip image."""
