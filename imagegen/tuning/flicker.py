"""Find the VCOM code with the least flicker. Flicker falls to one minimum, and rises again."""

from collections.abc import Callable
from statistics import fmean

from imagegen.tuning.meters import meter_fault

REPEATS = 2  # of the best codes, against noise
_LEAST_CHANGE = 4  # times the scatter of those repeats


def least_flicker(low: int, high: int, read_at: Callable[[int], float]) -> int:
    """A Fibonacci search: ten readings do for up to 143 codes."""
    readings: dict[int, list[float]] = {}

    def flicker(code: int) -> float:
        if code > high:
            return float("inf")
        if code not in readings:
            readings[code] = [read_at(code)]
        return fmean(readings[code])

    short, long = 1, 1
    while short + long < high - low + 2:
        short, long = long, short + long
    before = low - 1  # the minimum lies after it, and less than `short + long` away
    while short < long:
        if flicker(before + short) > flicker(before + long):
            before += short
        short, long = long - short, short
    flicker(before + 1)
    for code in sorted(readings, key=flicker)[:REPEATS]:
        readings[code].append(read_at(code))

    values = [flicker(code) for code in sorted(readings)]
    best, spread = values.index(min(values)), max(values) - min(values)
    scatter = max(max(repeats) - min(repeats) for repeats in readings.values())
    # Seen from the minimum, each side only rises.
    sides = (values[best::-1], values[best:])
    dip = max(max(side[: at + 1]) - one for side in sides for at, one in enumerate(side))
    if high - low > 8 and (spread <= _LEAST_CHANGE * scatter or dip > spread / 3):
        raise meter_fault(
            f"the flicker does not follow VCOM: it reads {min(values):g} to {max(values):g}, with "
            "no one minimum; check that the command shows a flicker pattern"
        )
    return min(readings, key=flicker)
