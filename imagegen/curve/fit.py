"""A target on a panel: the cell voltage for a gray, and what a real voltage gives instead."""

import math
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from imagegen.curve.panel import Panel
from imagegen.curve.targets import Target


class Tap(NamedTuple):
    channel: str
    gray: int
    center: Fraction


class Curve(NamedTuple):
    target: Target
    panel: Panel
    unit: str  # the heading of the response's light column
    levels: int
    taps: tuple[Tap, ...]
    files: tuple[Path, ...] = ()  # the tables that it rests on

    def wanted_light(self, gray: float) -> float:
        return self.target.light(gray / (self.levels - 1), self.panel.black, self.panel.white)

    def cell_volts(self, gray: int) -> Fraction:
        ends = {0: self.panel.black_volts, self.levels - 1: self.panel.white_volts}
        volts = ends[gray] if gray in ends else self.panel.volts_for(self.wanted_light(gray))
        # Whole microvolts, so that the last bit of a platform's `pow` can't show in a build.
        return Fraction(round(volts * 10**6), 10**6)

    def light_at(self, tap: Tap, volts: Fraction) -> float:
        return self.panel.light(float(abs(volts - tap.center)))

    def share(self, light: float) -> float:
        """0 for black and 1 for white."""
        return (light - self.panel.black) / (self.panel.white - self.panel.black)

    def effective_gamma(self, gray: int, light: float) -> float | None:
        """The exponent of the power law through this point; black and white lie on any."""
        if not 0 < gray < self.levels - 1 or self.share(light) <= 0:
            return None
        return math.log(self.share(light)) / math.log(gray / (self.levels - 1))
