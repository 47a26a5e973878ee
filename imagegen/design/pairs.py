"""The ladder's taps in pairs, as a fit may move them."""

from collections.abc import Sequence
from itertools import pairwise

from imagegen.curve.search import Pair
from imagegen.design.levels import sure_codes, swing_of
from imagegen.parts.model import Channel, Role
from imagegen.parts.scale import Supply


def paired(taps: Sequence[Channel]) -> list[tuple[Channel, Channel]]:
    """From the outside in."""
    return [(taps[at], taps[-1 - at]) for at in range(len(taps) // 2)]


def is_one_way(grays: Sequence[int]) -> bool:
    steps = [second - first for first, second in pairwise(grays)]
    return bool(steps) and (min(steps) > 0 or max(steps) < 0)


def movable(
    channels: Sequence[tuple[Channel, Channel]], codes: Sequence[tuple[int, int]], supply: Supply
) -> list[Pair]:
    """Black and white stay, and so does a pair with a tap that the board sets.

    No tap leaves its sure swing; one that is outside already goes no further out.
    """
    pairs = []
    for at, (taps, (upper, lower)) in enumerate(zip(channels, codes, strict=True)):
        if at in (0, len(codes) - 1) or any(tap.role is Role.FIXED for tap in taps):
            pairs.append(Pair(upper, lower))
            continue
        (upper_min, upper_max), (lower_min, lower_max) = (_allowed(tap, supply) for tap in taps)
        inward = max(upper_min - upper, lower - lower_max)
        outward = min(upper_max - upper, lower - lower_min)
        pairs.append(Pair(upper, lower, range(min(inward, 0), max(outward, 0) + 1)))
    return pairs


def _allowed(tap: Channel, supply: Supply) -> tuple[int, int]:
    swing = swing_of(tap, is_tap=True)
    low, high = sure_codes(swing, supply) if swing else (0, tap.top_code)
    return max(low, 0), min(high, tap.top_code)
