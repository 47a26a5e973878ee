"""A panel's measured response: a column of cell volts, and one of light."""

import re
from collections.abc import Callable
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import Finding, InputError, Place, finding, input_error
from imagegen.findings.wording import listing, quote
from imagegen.inputs.grid import Row, Sheet
from imagegen.inputs.numbers import (
    VOLT,
    NumberError,
    is_doubtful,
    is_number,
    parse_real,
    parse_volts,
)
from imagegen.inputs.tree import Node
from imagegen.spec import sheets
from imagegen.spec.document import Spec
from imagegen.spec.headings import Heading, Table, find_table

_LUMINANCE_WORDS = {"luminance", "lum", "l", "lv", "cd", "nit", "nits", "brightness"}
_TRANSMITTANCE_WORDS = {"transmittance", "transmission", "t"}
_NOT_CANDELAS = {
    *_TRANSMITTANCE_WORDS,
    *("%", "relative", "rel", "normalized", "normalised", "norm", "u", "au", "fl", "lux", "lx"),
}
_NOT_LIGHT = {"time", "s", "ms", "c", "temp", "temperature", "humidity", "rh"}  # `t (s)`, `T (C)`
_LAST_HEADING_ROW = 100


class Reading(NamedTuple):
    volts: float
    light: float
    place: Place


class Measurement(NamedTuple):
    readings: list[Reading]
    heading: str
    is_luminance: bool  # in cd/m2, where other units are only proportional to it


def read_response(spec: Spec, node: Node) -> Measurement:
    sheet = sheets.open_sheet(spec, node, lambda sheet: bool(_locate(sheet, node).headings))
    table = _locate(sheet, node)
    if node["column"].text:
        light = table.column_named(node["column"])
    else:
        light = _only(table, _is_light, "light")
    volts = _only(table, lambda heading: heading != light and _is_volts(heading), "cell volts")
    rows, width = [row for row in table.rows if _is_reading(row, volts, light)], len(table.headings)
    if any(len(row.cells) > width for row in rows):
        sheets.refuse_split_decimals(sheet, rows, width, [volts.column, light.column])

    mark = _decimal_mark(sheet, rows, volts, light)
    readings: list[Reading] = []
    problems: list[Finding] = []
    for row in rows:
        heading = volts
        if not row.cell(light.column):
            message, cure = "this voltage has no reading", "fill it in, or delete the row"
            problems.append(
                finding(checks.MISSING_VALUE, sheet.place(row, light.column), message, cure)
            )
            continue
        try:
            cell_volts = parse_volts(row.cell(volts.column), volts.volts_unit or VOLT)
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
    is_relative = in_percent or bool(light.words & _NOT_CANDELAS)
    return Measurement(
        readings, light.text, bool(light.words & _LUMINANCE_WORDS) and not is_relative
    )


def _is_light(heading: Heading) -> bool:
    words = heading.words
    is_light = words & (_LUMINANCE_WORDS | _TRANSMITTANCE_WORDS)
    return bool(is_light) and not (heading.is_aside or words & _NOT_LIGHT)


def _is_volts(heading: Heading) -> bool:
    return heading.volts_unit is not None and not heading.is_aside and not _is_light(heading)


def _locate(sheet: Sheet, node: Node) -> Table:
    chosen = node["column"].text

    def fits(headings: list[Heading]) -> bool:
        has_light = any(one.is_named(chosen) if chosen else _is_light(one) for one in headings)
        return has_light and any(map(_is_volts, headings))

    numeric = [any(map(is_number, row.cells)) for row in sheet.rows[:_LAST_HEADING_ROW]]
    starts = (index for index in range(1, len(numeric)) if numeric[index] > numeric[index - 1])
    tables = (find_table(sheet, start, fits) for start in starts)
    return next((table for table in tables if table.headings), Table(sheet, [], []))


def _only(table: Table, fits: Callable[[Heading], bool], kind: str) -> Heading:
    found = list(filter(fits, table.headings))
    place = table.sheet.place(table.sheet.rows[0]) if table.sheet.rows else Place(table.sheet.file)
    if not found:
        message = "there are no readings under headings of both cell volts and light"
        cure = "head them `Volts`, and `Luminance`, `cd/m2`, `nits`, `Transmittance` or `T (%)`"
        raise input_error(checks.TABLE_LAYOUT, place, message, cure)
    if len(found) > 1:
        message = f"the {kind} could be under {listing((quote(h.text) for h in found), 'or')}"
        cure = "keep one of volts; name the light as `response: {file: ..., column: ...}`"
        place = table.sheet.place(table.rows[0], found[1].column)
        raise input_error(checks.TABLE_AMBIGUOUS, place, message, cure)
    return found[0]


def _is_reading(row: Row, volts: Heading, light: Heading) -> bool:
    """A row with a number for its volts, or a slip of the finger there; not a remark."""
    cell = row.cell(volts.column)
    starts_like_number = bool(re.match(r"[-+.,]?[0-9]", cell))
    return is_number(cell) or (starts_like_number and is_number(row.cell(light.column)))


def _decimal_mark(sheet: Sheet, rows: list[Row], volts: Heading, light: Heading) -> str:
    """The mark that other cells show to be the decimal one, which settles a light of `1,250`."""
    if sheet.text is None:
        return "."
    plain = [row.cell(light.column) for row in rows if not is_doubtful(row.cell(light.column))]
    if volts.volts_unit == 1:  # never in the thousands
        plain += [row.cell(volts.column) for row in rows]
    marks = {mark for cell in plain for mark in re.findall("[.,]", cell)[-1:]}
    return marks.pop() if len(marks) == 1 else ("." if sheet.separator == "," else "")
