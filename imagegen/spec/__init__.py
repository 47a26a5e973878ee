"""A spec and the tables that it names: text with positions, of the right shape."""
