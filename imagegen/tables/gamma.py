"""A gamma table: each channel's volts or code."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import Finding, Findings, InputError, Place, input_error
from imagegen.findings.wording import listing, printable, quote
from imagegen.inputs.numbers import NumberError
from imagegen.parts.scale import Supply
from imagegen.tables import doubts
from imagegen.tables.cells import Unit, Value, agree, is_value, may_have_been_hex
from imagegen.tables.grid import Row
from imagegen.tables.headings import Heading
from imagegen.tables.layout import Block, Names, find_blocks, has_values
from imagegen.tables.meaning import Column, find_columns, unit_of_heading
from imagegen.tables.pasted import lined_up
from imagegen.tables.sheets import Request, choose_sheet, refuse_split_decimals
from imagegen.tables.values import Reading

FEWEST_TAPS = 3  # to judge a ladder's span by

_FOOTER = re.compile(r"#|//|(total|sum|average|mean|min|max|count)\b", re.IGNORECASE)


class Entry(NamedTuple):
    """A channel's name and value. With neither volts nor code, the value was blank or wrong."""

    name: str
    name_place: Place
    place: Place
    volts: Fraction | None = None
    code: int | None = None
    blank: bool = False
    origin: str = ""  # the file, sheet and column, for a reviewer
    limits: tuple[Fraction | None, Fraction | None] = (None, None)  # its row's Min and Max


def read_table(
    request: Request,
    names: Names,
    supply: Supply | None,
    ladder: Collection[str],
    findings: Findings,
) -> list[Entry]:
    sheet = lined_up(choose_sheet(request, lambda sheet: has_values(sheet, names)), names)
    readings = [
        _read_columns(request, block._replace(named=named), supply, findings)
        for block in find_blocks(sheet, names)
        if (named := [row for row in block.named if not names.is_skipped(block.name(row))])
    ]
    problems: list[Finding] = []
    entries = [entry for one in readings for entry in _entries(one, names, problems)]
    findings.extend(_once_for_each_cause(problems, len(entries)))

    if readings and supply and not request.node[readings[0].block.key].stated:
        volts = {
            names.find(one.name): one.volts if one.code is None else supply.scale.volts(one.code)
            for one in entries
        }
        taps = [level for name in ladder if (level := volts.get(name)) is not None]
        is_told = request.node["unit"].stated and not readings[0].columns[0].heading.text
        if len(taps) == len(ladder) >= FEWEST_TAPS and not is_told:
            doubts.refuse_narrow_ladder(readings[0], taps)
    return entries


def _read_columns(
    request: Request, block: Block, supply: Supply | None, findings: Findings
) -> Reading:
    reading = Reading(request, block, *find_columns(request, block), supply)
    fractions = [one.at for one in reading.columns if one.unit_in(block.named[0]) is not Unit.MV]
    fractions = [one.at for one in reading.columns if one.at in fractions and not one.is_code]
    headings = reading.table.headings
    is_last = block.columns.stop >= max(len(row.cells) for row in block.named)
    width = headings[-1].column + 1 if headings and is_last else len(block.named[0].cells)
    refuse_split_decimals(block.sheet, block.named, width, fractions)
    doubts.refuse_shifted_headings(reading)
    doubts.refuse_rival_columns(reading)
    doubts.refuse_volts_as_millivolts(reading)
    if not request.node[block.key].stated:
        doubts.refuse_codes_of_something_else(reading)
        doubts.warn_of_lookalikes(reading, findings)
    return reading


def _entries(reading: Reading, names: Names, problems: list[Finding]) -> Iterator[Entry]:
    block, sheet = reading.block, reading.block.sheet
    for row in reading.table.rows:
        name = block.name(row)
        if name and names.is_skipped(name):
            continue
        filled = [column for column in reading.columns if row.cell(column.at) not in ("", "-")]
        has_value = any(is_value(row.cell(column.at)) for column in filled)
        if not names.is_tap(name) and not (name and has_value and not _FOOTER.match(name)):
            _refuse_new_headings(reading, row, [] if has_value else filled)
            continue  # a remark, a repeated heading or a footer
        name_place = sheet.place(row, block.name_columns[0])
        entry = Entry(name, name_place, sheet.place(row, reading.columns[0].at), blank=not filled)
        try:
            _check_names_agree(block, row, names)
            if filled and (row in block.named or not filled[0].row_units):
                column, value = _row_value(reading, row, filled)
                entry = entry._replace(
                    place=sheet.place(row, column.at),
                    volts=None if isinstance(value, int) else value,
                    code=value if isinstance(value, int) else None,
                    origin=_origin(block, column),
                    limits=reading.limits(row, reading.columns[0]),
                )
        except InputError as error:
            problems += error.findings
        yield entry


def _row_value(reading: Reading, row: Row, columns: list[Column]) -> tuple[Column, Value]:
    """The column that counts, and its value."""
    sheet, name, values = reading.block.sheet, reading.block.name(row), []
    for column in columns:
        try:
            values.append((column, reading.value(row, column)))
        except NumberError as error:
            raise error.at(sheet.place(row, column.at), name) from None
    # A code is exact, while volts beside it may be rounded for show.
    lead, value = next((pair for pair in values if isinstance(pair[1], int)), values[0])
    place, text = sheet.place(row, lead.at), row.cell(lead.at)
    is_alone = all(column.unit is Unit.HEX for column in columns)
    if is_alone and sheet.is_unformatted(row, lead.at) and may_have_been_hex(text):
        message = f"{name}: the workbook keeps this as the number {text}, as it would a hex 1E2"
        cure = f"write it as 0x{text} if that is meant, or save the workbook as ordinary XLSX"
        raise input_error(checks.TABLE_AMBIGUOUS, place, message, cure)
    for column, other in values:
        if not agree(value, other, reading.scale):
            cells = (f"{row.cell(c.at)} under {quote(c.heading.text)}" for c in (lead, column))
            message = f"{name}: {' and '.join(cells)} do not agree"
            if reading.scale and isinstance(value, int):
                message += f"; the code is {reading.scale.describe(value)}"
            cure = "check the supply that the table assumes"
            if reading.can_name(column):
                cure += f", or name the one that counts, as in {reading.naming(column)}"
            raise input_error(checks.TABLE_DISAGREES, place, message, cure)
    return lead, value


def _origin(block: Block, column: Column) -> str:
    sheet = block.sheet
    on_sheet = f", sheet {sheet.name}" if sheet.name else ""
    name = column.heading.text or column.at + 1
    return printable(f"{Path(sheet.file).name}{on_sheet}, {block.key} {name}")


def _once_for_each_cause(problems: list[Finding], rows: int) -> list[Finding]:
    """When most rows fail alike, the cause is the column's."""
    if len(problems) <= max(3, rows // 2) or len({found.code for found in problems}) > 1:
        return problems
    first, *others = problems
    return [replace(first, message=f"{first.message}; and so in {len(others)} more rows")]


def _refuse_new_headings(reading: Reading, row: Row, columns: list[Column]) -> None:
    """A second table further down must not be read by the first one's headings."""
    block = reading.block
    for column in columns:
        old, new = column.heading, Heading(column.at, row.cell(column.at))
        is_other_unit = unit_of_heading(new) not in (None, column.unit)
        is_other_unit &= len(new.text) < 25 and not old.unit and not column.row_units
        cells = [Heading(at, row.cell(at)) for at in block.columns]
        rivals = [one for one in cells if unit_of_heading(one) is column.unit is not None]
        is_chosen = reading.request.node[block.key].stated and len(rivals) > 1
        has_moved = (is_chosen or (old.text and old.text in row.cells)) and new.text != old.text
        if is_other_unit or (has_moved and block.named[0].line < row.line < block.named[-1].line):
            message = f"this column is headed {quote(old.text)} above, and {quote(new.text)} here"
            cure = "keep one heading and one unit in a column"
            raise input_error(
                checks.TABLE_AMBIGUOUS, block.sheet.place(row, column.at), message, cure
            )


def _check_names_agree(block: Block, row: Row, names: Names) -> None:
    found = {name: at for at in block.name_columns if (name := names.find(row.cell(at)))}
    if len(found) > 1:
        message = f"this row names both {listing(found)}"
        cure = "make the table and the spec's `wiring` agree, and give each channel its own row"
        place = block.sheet.place(row, max(found.values()))
        raise input_error(checks.TABLE_DISAGREES, place, message, cure)
