"""From a gamma target and a measured response to cell voltages."""
