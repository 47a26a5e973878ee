"""Arithmetic for memory whose bits can be set and never cleared."""

from imagegen.parts.scale import STEPS


def name_bits(mask: int) -> str:
    """Such as `bit 3` or `bits 0, 2 and 5`."""
    *others, last = (str(bit) for bit in range(mask.bit_length()) if mask >> bit & 1)
    return f"bits {', '.join(others)} and {last}" if others else f"bit {last}"


def nearest_superset(held: int, wanted: int) -> int:
    """The code nearest to `wanted` that has every bit of `held`. A tie goes up."""
    supersets = (code for code in range(STEPS) if code & held == held)
    return min(supersets, key=lambda code: (abs(code - wanted), -code))
