"""A panel's measured response: a column of cell volts, and one of light."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import Finding, InputError, Place, input_error
from imagegen.findings.wording import listing, quote
from imagegen.inputs.grid import Row, Sheet
from imagegen.inputs.numbers import NumberError, is_number, parse_real, parse_volts
from imagegen.inputs.tree import Node
from imagegen.spec import sheets
from imagegen.spec.document import Spec
from imagegen.spec.sheets import Heading

_LUMINANCE_WORDS = {"luminance", "lum", "l", "lv", "cd", "nit", "nits", "brightness"}
_RELATIVE_WORDS = {
    *("transmittance", "transmission", "t", "%"),
    *("relative", "rel", "normalized", "normalised", "norm", "u", "au"),
}
_OTHER_UNITS = {"fl", "ftl", "lux", "lx"}
_NOT_LIGHT = {"time", "s", "ms", "c", "temp", "temperature", "humidity", "rh"}  # `t (s)`, `T (C)`


class Reading(NamedTuple):
    volts: float
    light: float
    place: Place


class Measurement(NamedTuple):
    readings: list[Reading]
    heading: str
    is_luminance: bool  # in cd/m2, where other units are only proportional to it


def read_response(spec: Spec, node: Node) -> Measurement:
    sheet = sheets.open_sheet(spec, node, lambda sheet: bool(_locate(sheet, node)[0]))
    headings, above, rows = _locate(sheet, node)
    if node["column"].text:
        light = sheets.named_column(node["column"], headings, above)
    else:
        light = _only(sheet, headings, _is_light, "light", "`Luminance`, `cd/m2` or `T (%)`")
    volts = _only(sheet, headings, lambda h: h != light and _is_volts(h), "cell volts", "`Volts`")
    rows = [row for row in rows if _is_reading(row, volts, light)]
    if sheet.separator == "," and any(len(row.cells) > len(headings) for row in rows):
        sheets.refuse_split_decimals(sheet, rows, len(headings), [volts.column, light.column])

    mark = _decimal_mark(sheet, rows, [light.column, volts.column])
    readings: list[Reading] = []
    problems: list[Finding] = []
    for row in rows:
        heading = volts
        try:
            cell_volts = parse_volts(row.cell(volts.column), volts.volts_unit or Fraction(1))
            heading = light
            level = parse_real(row.cell(light.column), mark)
            readings.append(
                Reading(float(cell_volts), float(level), sheet.place(row, light.column))
            )
        except NumberError as error:
            problems += error.at(sheet.place(row, heading.column), quote(heading.text)).findings
    if problems:
        raise InputError(problems)
    in_percent = any("%" in row.cell(light.column) for row in rows)
    is_relative = in_percent or bool(light.words & (_RELATIVE_WORDS | _OTHER_UNITS))
    return Measurement(
        readings, light.text, bool(light.words & _LUMINANCE_WORDS) and not is_relative
    )


def _is_light(heading: Heading) -> bool:
    words = heading.words
    is_light = words & _LUMINANCE_WORDS or words & {"transmittance", "transmission", "t"}
    return bool(is_light) and not (heading.is_aside or words & _NOT_LIGHT)


def _is_volts(heading: Heading) -> bool:
    return heading.volts_unit is not None and not heading.is_aside and not _is_light(heading)


def _locate(sheet: Sheet, node: Node) -> tuple[list[Heading], list[Row], list[Row]]:
    """The headings, the rows down to them, and the rows after them."""
    chosen = node["column"].text

    def is_chosen(heading: Heading) -> bool:
        return sheets.is_named(heading, chosen) if chosen else _is_light(heading)

    def fits(headings: list[Heading]) -> bool:
        return any(map(is_chosen, headings)) and any(map(_is_volts, headings))

    starts = [
        index
        for index, row in enumerate(sheet.rows[:100])
        if any(map(is_number, row.cells))
        and not any(map(is_number, sheet.rows[index - 1].cells * bool(index)))
    ]
    for start in starts:
        if headings := sheets.find_headings(sheet.rows[:start], fits):
            return headings, sheet.rows[:start], sheet.rows[start:]
    return [], sheet.rows[: starts[-1] if starts else 0], []


def _only(
    sheet: Sheet, headings: list[Heading], fits: Callable[[Heading], bool], kind: str, such: str
) -> Heading:
    found = list(filter(fits, headings))
    place = sheet.place(sheet.rows[0])
    if not found:
        message = "no heading row has both a column of cell volts and one of light"
        cure = (
            "head them `Volts`, and `Luminance`, `L`, `cd/m2`, `nits`, `Transmittance` or `T (%)`"
        )
        raise input_error(checks.TABLE_LAYOUT, place, message, cure)
    if len(found) > 1:
        message = f"the {kind} could be under {listing((quote(h.text) for h in found), 'or')}"
        cure = f"keep one column headed like {such}; `column` in the spec names the one of light"
        raise input_error(checks.TABLE_AMBIGUOUS, place, message, cure)
    return found[0]


def _is_reading(row: Row, volts: Heading, light: Heading) -> bool:
    """A row with a number for its volts, or a slip of the finger there; not a remark."""
    cell = row.cell(volts.column)
    starts_like_number = bool(re.match(r"[-+.,]?[0-9]", cell))
    return is_number(cell) or (starts_like_number and is_number(row.cell(light.column)))


def _decimal_mark(sheet: Sheet, rows: list[Row], columns: list[int]) -> str:
    """The mark that other cells show to be the decimal one, which settles `1,250`."""
    if sheet.text is None:
        return "."
    cells = [row.cell(column) for row in rows for column in columns]
    marks = {
        match[1]
        for cell in cells
        if (
            match := re.search(r"(?:^0|[0-9]{4}|(?=.(?![0-9]{3}\b)))([.,])[0-9]+(?:\D*|e.*)$", cell)
        )
    }
    if not marks:  # cell volts are never in the thousands, so their mark is a decimal one
        marks = {mark for row in rows for mark in ".," if mark in row.cell(columns[-1])}
    return marks.pop() if len(marks) == 1 else "." * (sheet.separator == ",")
