"""Stand-ins for hardware, and the benchmark."""
