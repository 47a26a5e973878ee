"""Adapters behind one small protocol: Linux i2c-dev, FTDI and the simulator."""
