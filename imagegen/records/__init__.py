"""The unit log: how it is written and read, and what it tells."""
