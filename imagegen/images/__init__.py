"""EEPROM images: read from any dump, built from codes, and inspected."""
