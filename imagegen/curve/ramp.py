"""From a gray ramp's readings to light by gray, and to light by cell voltage."""

import math
from collections.abc import Iterable, Mapping
from itertools import groupby, pairwise
from statistics import fmean

from imagegen.curve.grading import middle_grays
from imagegen.curve.interpolation import MonotoneCubic
from imagegen.curve.panel import Panel, pooled
from imagegen.curve.targets import Dicom, Target, dicom_problem
from imagegen.findings import checks
from imagegen.findings.finding import Place, input_error
from imagegen.findings.wording import quote
from imagegen.tables.light import Point
from imagegen.tables.ramps import Ramp

_REPEAT_OF_READING, _REPEAT_OF_SPAN = 0.1, 0.01  # how far two readings of a gray may differ
_BEND = 2.2  # light to this root is nearly straight, so few readings interpolate it well


def by_gray(ramp: Ramp, place: Place, levels_option: str) -> list[Point]:
    """By rising gray, with repeats averaged. It must run from black to white."""
    points, top = _averaged(ramp.points), ramp.levels - 1
    if len(points) < 3:
        message, cure = "the ramp has fewer than three grays", "measure from black to white"
        raise input_error(checks.TABLE_LAYOUT, place, message, cure)
    _refuse_other_sweeps(ramp.points)
    dark, bright = points[0], points[-1]
    if bright.level != top:
        message = f"the top gray is {bright.level:g}, and that of {ramp.levels} levels is {top}"
        likely = 1 << max(3, round(math.log2(max(bright.level, 0) + 1)))
        cure = f"a ramp that ends at gray {likely - 1} takes {levels_option.format(likely)}"
        raise input_error(checks.RAMP_RANGE, bright.place, message, cure)
    if dark.level != 0 or not middle_grays([point.level for point in points], top):
        message = f"the ramp starts at gray {dark.level:g}" if dark.level else "it has no mid-gray"
        cure = "measure from gray 0 to white, in even steps"
        raise input_error(checks.RAMP_RANGE, dark.place, message, cure)
    if bright.light <= dark.light:
        message = f"white, at {bright.light:g}, is no brighter than black, at {dark.light:g}"
        raise input_error(checks.RAMP_RANGE, bright.place, message, "check the columns")
    return points


def _refuse_other_sweeps(points: list[Point]) -> None:
    """Two runs, or red, green and blue, must not be averaged into a ramp that no panel gave."""
    span = max(point.light for point in points) - min(point.light for point in points)
    for dimmer, brighter in pairwise(sorted(points)):
        noise = _REPEAT_OF_READING * abs(brighter.light) + _REPEAT_OF_SPAN * span
        if dimmer.level == brighter.level and brighter.light - dimmer.light > noise:
            first, second = sorted((dimmer, brighter), key=lambda point: point.place)
            message = (
                f"gray {first.level:g} gives {second.light:g} here, "
                f"and {first.light:g} on line {first.place.line}"
            )
            raise input_error(checks.RESPONSE_REVERSAL, second.place, message, "keep one sweep")


def check_dicom(
    target: Target, unit: str, is_luminance: bool, ends: tuple[float, float], place: Place
) -> None:
    if not isinstance(target, Dicom):
        return
    if not is_luminance:
        message = f"a dicom target needs luminance in cd/m2, not {quote(unit)}"
        cure = "measure with a luminance meter, and head the column `Luminance (cd/m2)`"
        raise input_error(checks.RESPONSE_UNITS, place, message, cure)
    if problem := dicom_problem(target, *ends):
        cure = "state the ambient light, or narrow a response with `black` and `white`"
        raise input_error(checks.CURVE_RANGE, place, problem, cure)


def panel_of(readings: Iterable[Point], black_volts: float, white_volts: float) -> Panel:
    """Each reading's `level` is the cell voltage of its gray. Noise is evened out."""
    points = _averaged(readings)[:: 1 if black_volts < white_volts else -1]
    evened = {p.level: fmean(one.light for one in pool) for pool in pooled(points) for p in pool}
    return Panel(_Smooth(evened), black_volts, white_volts)


class _Smooth:
    def __init__(self, lights: Mapping[float, float]) -> None:
        self._black = min(lights.values())
        volts = sorted(lights)
        self._root = MonotoneCubic(volts, [(lights[v] - self._black) ** (1 / _BEND) for v in volts])

    def __call__(self, volts: float) -> float:
        return self._black + math.pow(max(self._root(volts), 0), _BEND)


def _averaged(points: Iterable[Point]) -> list[Point]:
    groups = (list(group) for _, group in groupby(sorted(points), key=lambda point: point.level))
    return [group[0]._replace(light=fmean(one.light for one in group)) for group in groups]
