"""Light against gray level: a table, an ArgyllCMS .ti3 or a DCMTK .lut. Also a driver's string."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import InputError, Place, input_error
from imagegen.inputs.files import InputFile, Text
from imagegen.inputs.numbers import NumberError, parse_real
from imagegen.tables.headings import Heading, Table
from imagegen.tables.light import GRAY, LIGHT, Point, Quantity, is_meter_file, read_measurement
from imagegen.tables.sheets import Request

DEFAULT_LEVELS = 256
_TI3_FIELDS = ("RGB_R", "RGB_G", "RGB_B", "XYZ_Y")

Word = tuple[str, Place]


class Ramp(NamedTuple):
    points: list[Point]
    unit: str
    is_luminance: bool
    levels: int
    ambient: float | None = None  # as the file states it


def read_ramp(file: InputFile, as_table: Callable[[], Request], levels: int | None) -> Ramp:
    """Without `levels`, it is the file's own or the default."""
    kind = is_meter_file(file)
    if kind == "lut":
        return _read_lut(file.text(), levels)
    levels = levels or DEFAULT_LEVELS
    if kind == "ti3":
        return _read_ti3(file.text(), levels)
    found = read_measurement(as_table(), GRAY, LIGHT._replace(pick=_pick_measured))
    points = found.points
    if found.level_heading.says("percent"):
        points = [point._replace(level=_gray_at(point.level, levels)) for point in points]
    return Ramp(points, found.heading, found.is_luminance, levels)


def _pick_measured(table: Table) -> list[Heading]:
    return LIGHT.pick(table._replace(headings=[h for h in table.headings if not h.says("target")]))


def _pick_resistance(table: Table) -> list[Heading]:
    found = [one for one in table.headings if one.says("resistance", "ratio") or one.text == "R"]
    return [one for one in found if one.says("cumulative")] or found


def read_string(request: Request) -> list[Point]:
    """By rising gray; `light` holds the resistance so far."""
    resistance = Quantity("resistance", "`Ohms` or `Ratio`", _pick_resistance)
    points = sorted(read_measurement(request, GRAY, resistance).points)
    trend = points[-1].light - points[0].light if points else 0
    for before, point in pairwise(points):
        step = point.light - before.light
        if step * trend < 0 or (step and point.level == before.level):
            message = f"the string turns back, from {before.light:g} to {point.light:g}"
            cure = "give the resistance from one end up to each gray, and not of each step"
            raise input_error(checks.CURVE_STRING, point.place, message, cure)
    return points


def _gray_at(percent: float, levels: int) -> float:
    gray = percent * (levels - 1) / 100
    return round(gray) if abs(gray - round(gray)) < 0.05 else round(gray, 2)


def _lines(text: Text) -> Iterator[list[Word]]:
    for number, line in enumerate(text.lines, 1):
        found = re.finditer(r'"[^"]*"|#.*|[^\s#]+', line)
        words = [
            (w[0], text.place(number, w.start() + 1, len(w[0]))) for w in found if w[0][0] != "#"
        ]
        if words:
            yield words


def _number(word: Word) -> float:
    try:
        return float(parse_real(word[0], "," if "," in word[0] else "."))
    except NumberError as error:
        raise error.at(word[1], "this reading") from None


def _damaged(place: Place, message: str) -> InputError:
    return input_error(checks.TABLE_LAYOUT, place, message, "save the measurement again")


def _read_lut(text: Text, levels: int | None) -> Ramp:
    points, settings = [], {}
    for first, *others in _lines(text):
        if len(others) != 1 or first[0] == "lum":  # `lum` marks a printer's densities
            raise _damaged(first[1], "a line of a monitor's .lut has a gray and its cd/m2")
        if first[0] in ("max", "amb", "ord"):
            settings[first[0]] = _number(others[0])
            if settings[first[0]] < 0:
                raise _damaged(others[0][1], f"`{first[0]}` can't be negative")
        else:
            points.append(Point(_number(first), _number(others[0]), others[0][1]))
    return Ramp(points, "cd/m2", True, levels or int(settings["max"]) + 1, settings.get("amb"))


def _read_ti3(text: Text, levels: int) -> Ramp:
    keywords: dict[str, Word] = {}
    blocks: dict[str, list[Word]] = {"BEGIN_DATA_FORMAT": [], "BEGIN_DATA": []}
    block: list[Word] | None = None
    for words in _lines(text):
        name = words[0][0]
        if name == "END_DATA":
            break  # a calibration table may follow
        if name in blocks or name == "END_DATA_FORMAT":
            block = blocks.get(name)
        elif block is not None:
            block += words
        elif words[1:]:
            keywords[name] = words[1][0].strip('"'), words[1][1]
    else:
        raise _damaged(text.place(len(text.lines)), "the file ends before END_DATA")
    fields, values = [name for name, _ in blocks["BEGIN_DATA_FORMAT"]], blocks["BEGIN_DATA"]
    if not set(_TI3_FIELDS) <= set(fields) or len(values) % len(fields):
        raise _damaged(text.place(1), f"the data are not whole rows with {', '.join(_TI3_FIELDS)}")

    is_absolute = keywords.get("NORMALIZED_TO_Y_100", ("YES",))[0].upper() == "NO"
    white, place = keywords.get("LUMINANCE_XYZ_CDM2", ("", text.place(1)))
    is_scaled = len(white.split()) == 3 and not is_absolute
    factor = _number((white.split()[1], place)) / 100 if is_scaled else 1
    points = []
    for start in range(0, len(values), len(fields)):
        *drives, light = (values[start + fields.index(name)] for name in _TI3_FIELDS)
        if len(percents := set(map(_number, drives))) == 1:
            points.append(
                Point(_gray_at(percents.pop(), levels), factor * _number(light), light[1])
            )
    is_luminance = is_absolute or is_scaled
    return Ramp(points, "cd/m2" if is_luminance else "XYZ_Y", is_luminance, levels)
