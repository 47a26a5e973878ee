"""Byte-level models of the buffers and the 24Cxx. They know bytes, pins and time, and no plan."""
