"""Invented panels behind a source driver, written apart from the product's own model."""

import math
from itertools import pairwise

from tests.kit import spec

GRAYS = [255, 223, 191, 127, 63, 31, 0]
HALF_SWINGS = [420, 330, 285, 215, 150, 110, 40]
START = [520 + half for half in HALF_SWINGS] + [520 - half for half in reversed(HALF_SWINGS)]
TAPS = [f"OUT{n}" for n in range(1, 15)]
SHOWN = spec(
    "BUF16820", bank0={"codes": dict(zip(TAPS, START, strict=True)) | {"VCOM1": 461, "VCOM2": 461}}
)


def uneven(gray):
    """Cumulative ohms, with large steps at the dark end."""
    return gray + 60 * (1 - math.exp(-gray / 25)) + 3 * math.sin(gray / 20)


class Panel:
    def __init__(self, bend=2.6, string=float, is_normally_white=False):
        self.bend, self.string = bend, string
        self.grays = [255 - gray for gray in GRAYS] if is_normally_white else GRAYS
        self.is_normally_white = is_normally_white

    def light(self, codes, gray):
        taps = sorted((g, (codes[n] - codes[-1 - n]) / 2) for n, g in enumerate(self.grays))
        (low, first), (high, second) = next(two for two in pairwise(taps) if gray <= two[1][0])
        ohms = self.string
        swing = first + (second - first) * (ohms(gray) - ohms(low)) / (ohms(high) - ohms(low))
        drive = (420 - swing if self.is_normally_white else swing - 40) / 380
        return 0.4 + 250 * max(0, math.sin(1.2 * drive) / math.sin(1.2)) ** self.bend

    def ramp(self, codes, grays=range(0, 256, 15)):
        return "Gray,Lv\n" + "".join(f"{gray},{self.light(codes, gray):.5f}\n" for gray in grays)

    def worst(self, codes, target=2.2):
        black, white = self.light(codes, 0), self.light(codes, 255)
        shares = {g: (self.light(codes, g) - black) / (white - black) for g in range(32, 224)}
        return max(abs(math.log(share, gray / 255) - target) for gray, share in shares.items())
