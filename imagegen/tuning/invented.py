"""An invented panel under an invented meter, to rehearse `tune` on a simulated unit."""

import math
from collections.abc import Sequence

from imagegen.curve.driver import Driver

BLACK, WHITE = 0.3, 300  # cd/m2
_BEST_VCOM = 0.42  # of the way through a per-unit range


def luminance(gray: int, cells: Sequence[float], driver: Driver) -> float:
    """An S-curve from the black pair's voltage to the white pair's, as a real cell has."""
    black, white = (driver.cell_volts(end, cells) for end in (0, driver.top))
    drive = (driver.cell_volts(gray, cells) - black) / (white - black)
    return round(BLACK + (WHITE - BLACK) * math.pow(math.sin(0.8 * drive) / math.sin(0.8), 2.1), 3)


def flicker(code: int, low: int, high: int) -> float:
    return round(0.5 + abs(code - low - _BEST_VCOM * (high - low)) / 8, 3)
