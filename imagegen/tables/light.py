"""Tables of measured light: against a cell's volts, or against gray levels."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import Finding, InputError, Place, finding, input_error
from imagegen.findings.wording import listing, quote
from imagegen.inputs.files import InputFile
from imagegen.inputs.numbers import (
    MILLI,
    VOLT,
    NumberError,
    is_doubtful,
    is_number,
    parse_real,
    parse_volts,
)
from imagegen.tables.grid import Row, Sheet
from imagegen.tables.headings import Heading, Table, find_table
from imagegen.tables.sheets import Request, choose_sheet, name_of, refuse_split_decimals
from imagegen.tables.workbook import is_workbook

_LAST_HEADING_ROW = 100
_CHROMATICITY = re.compile(r"[xy]|[uv]['\u2032\u2019]|[d\u0394\u22bf]uv")
_COOLEST_KELVIN = 1000


class Point(NamedTuple):
    level: float  # cell volts, or a gray
    light: float
    place: Place


class Measurement(NamedTuple):
    points: list[Point]
    heading: str
    is_luminance: bool  # in cd/m2, where other units are only proportional to it
    level_heading: Heading


class Quantity(NamedTuple):
    """What a column holds: how it is found, and what to say where it is not."""

    name: str
    examples: str
    pick: Callable[[Table], list[Heading]]


def _pick_volts(table: Table) -> list[Heading]:
    return [
        one
        for one in table.headings
        if one.says("volt", "millivolt", "voltage")
        and not (one.is_aside or one.says("luminance", "transmittance", "t"))
        and not _CHROMATICITY.fullmatch(one.text)
    ]


def _pick_light(table: Table) -> list[Heading]:
    found = [
        one
        for one in table.headings
        if (
            one.says("luminance", "transmittance") or (one.says("t") and not _is_kelvin(table, one))
        )
        and not (one.is_aside or one.says("not light"))
    ]
    return found or [one for one in table.headings if one.text == "Y"]


def _is_kelvin(table: Table, heading: Heading) -> bool:
    """A colorimeter's T is a colour temperature. Of black it may give none."""
    if heading.says("percent"):
        return False
    cells = (re.fullmatch(r"([0-9]{1,9})([.,][0-9]*)?", r.cell(heading.column)) for r in table.rows)
    lit = [int(cell[1]) for cell in cells if cell and re.search("[1-9]", cell[0])]
    is_colorimeter = any(_CHROMATICITY.fullmatch(one.text) for one in table.headings)
    return is_colorimeter or min(lit, default=0) >= _COOLEST_KELVIN


def _pick_gray(table: Table) -> list[Heading]:
    others = [one for one in table.headings if not one.says("luminance", "volt", "resistance")]
    grays = [one for one in others if one.says("gray")]
    return grays or [one for one in others if one.says("level", "input", "code")]


VOLTS = Quantity("cell volts", "`Volts`", _pick_volts)
LIGHT = Quantity("light", "`Luminance`, `Lv`, `Y`, `cd/m2`, `nits` or `Transmittance`", _pick_light)


GRAY = Quantity("gray level", "`Gray`", _pick_gray)


def is_meter_file(file: InputFile) -> str | None:
    """`ti3` for ArgyllCMS's, and `lut` for DCMTK's."""
    text = "" if is_workbook(file) else file.text().content
    if re.search(r"^[ \t]*BEGIN_DATA_FORMAT\b", text, re.M):
        return "ti3"
    return (
        "lut" if re.match(r"([ \t]*(#.*|(amb|ord)\b.*)?\n)*+[ \t]*max[ \t]+[0-9]", text) else None
    )


def read_response(file: InputFile, as_table: Callable[[], Request]) -> Measurement:
    if not is_meter_file(file):
        request = as_table()
        has_volts, has_grays = (
            any(locate(sheet, against, LIGHT).headings for sheet in request.sheets)
            for against in (VOLTS, GRAY)
        )
        if has_volts or not has_grays:
            return read_measurement(request, VOLTS, LIGHT)
    message = f"{file.path.name} has light against gray level, and a `response` is against volts"
    cure = (
        "in its place give `measured: {file: ..., spec: ...}`, with the spec that the panel showed"
    )
    raise input_error(checks.TABLE_LAYOUT, file.place, message, cure)


def locate(sheet: Sheet, against: Quantity, what: Quantity, chosen: str | None = None) -> Table:
    def fits(headings: list[Heading]) -> bool:
        table = Table(sheet, headings, sheet.rows)
        has_it = any(one.is_named(chosen) for one in headings) if chosen else what.pick(table)
        return bool(has_it and against.pick(table))

    numeric = [any(map(is_number, row.cells)) for row in sheet.rows[:_LAST_HEADING_ROW]]
    starts = (index for index in range(1, len(numeric)) if numeric[index] > numeric[index - 1])
    tables = (find_table(sheet, start, fits) for start in starts)
    return next((table for table in tables if table.headings), Table(sheet, [], []))


def read_measurement(request: Request, against: Quantity, what: Quantity) -> Measurement:
    chosen = request.node["column"].text
    sheet = choose_sheet(request, lambda one: bool(locate(one, against, what, chosen).headings))
    table = locate(sheet, against, what, chosen)
    if chosen and not table.headings:  # to say which headings there are
        table = locate(sheet, against, what._replace(pick=against.pick))
    if not table.headings:
        message = f"there are no readings under headings of both {against.name} and {what.name}"
        cure = f"head one column {against.examples}, and the other {what.examples}"
        raise input_error(checks.TABLE_LAYOUT, sheet.place(sheet.rows[0]), message, cure)
    if chosen:
        others = [
            one for one in table.headings if one.is_named(chosen) or one not in against.pick(table)
        ]
        light = request.heading_named("column", others)
    else:
        found = what.pick(table)
        cure = f"name one, as in {request.stating(column=name_of(found[0], table.headings))}"
        light = _only(table, found, what, cure)
    found = [one for one in against.pick(table) if one != light]
    level = _only(table, found, against, "keep one of them")
    if against is GRAY:
        table = table._replace(rows=[_without_gray_prefix(row, level) for row in table.rows])
    rows, width = [row for row in table.rows if _is_reading(row, level, light)], len(table.headings)
    if any(len(row.cells) > width for row in rows):
        refuse_split_decimals(sheet, rows, width, [level.column, light.column])

    in_percent = any("%" in row.cell(light.column) for row in rows)
    is_relative = in_percent or light.says("transmittance", "t", "percent", "relative")
    is_luminance = (light.says("luminance") or light.text == "Y") and not is_relative
    return Measurement(_points(sheet, rows, level, light, against), light.text, is_luminance, level)


def _without_gray_prefix(row: Row, level: Heading) -> Row:
    """Panel makers write L127 or G127."""
    cells = list(row.cells)
    if named := re.fullmatch("(?:L|G|GL) ?([0-9]+)", row.cell(level.column)):
        cells[level.column] = named[1]
    return row._replace(cells=cells)


def _only(table: Table, found: list[Heading], quantity: Quantity, cure: str) -> Heading:
    if len(found) == 1:
        return found[0]
    place = table.sheet.place(table.rows[0], found[1].column if found else 0)
    if not found:
        message, cure = f"no other column holds the {quantity.name}", "name the other `column`"
        raise input_error(checks.TABLE_LAYOUT, place, message, cure)
    message = f"the {quantity.name} could be under {listing((quote(h.text) for h in found), 'or')}"
    raise input_error(checks.TABLE_AMBIGUOUS, place, message, cure)


def _points(
    sheet: Sheet, rows: list[Row], level: Heading, light: Heading, against: Quantity
) -> list[Point]:
    def read_level(text: str) -> Fraction:
        if against is VOLTS:
            return parse_volts(text, MILLI if level.says("millivolt") else VOLT)
        return parse_real(text, mark)

    mark = _decimal_mark(sheet, rows, level if against is VOLTS else None, light)
    points: list[Point] = []
    problems: list[Finding] = []
    for row in rows:
        heading, place = level, sheet.place(row, light.column)
        if not row.cell(light.column):
            message, cure = "this row has no reading", "fill it in, or delete the row"
            problems.append(finding(checks.MISSING_VALUE, place, message, cure))
            continue
        try:
            at, heading = read_level(row.cell(level.column)), light
            points.append(Point(float(at), float(parse_real(row.cell(light.column), mark)), place))
        except NumberError as error:
            problems += error.at(sheet.place(row, heading.column), quote(heading.text)).findings
    if problems:
        raise InputError(problems)
    return points


def _is_reading(row: Row, level: Heading, light: Heading) -> bool:
    """A row with a number for its level, or a slip of the finger there; not a remark."""
    cell = row.cell(level.column)
    starts_like_number = bool(re.match(r"[-+.,]?[0-9]", cell))
    return is_number(cell) or (starts_like_number and is_number(row.cell(light.column)))


def _decimal_mark(sheet: Sheet, rows: list[Row], volts: Heading | None, light: Heading) -> str:
    """The mark that other cells show to be the decimal one, which settles a light of `1,250`."""
    if sheet.text is None:
        return "."
    plain = [row.cell(light.column) for row in rows if not is_doubtful(row.cell(light.column))]
    if volts and not volts.says("millivolt"):  # never in the thousands
        plain += [row.cell(volts.column) for row in rows]
    marks = {mark for cell in plain for mark in re.findall("[.,]", cell)[-1:]}
    return marks.pop() if len(marks) == 1 else ("." if sheet.separator == "," else "")
