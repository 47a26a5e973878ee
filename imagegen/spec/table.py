"""A gamma table: a column of channel names, and columns of volts or codes."""

import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import Finding, InputError, Place, input_error
from imagegen.findings.wording import listing, printable, quote
from imagegen.inputs.grid import Row, Sheet
from imagegen.inputs.numbers import is_number
from imagegen.inputs.tree import Node
from imagegen.parts.scale import Scale
from imagegen.spec import sheets
from imagegen.spec.cells import row_value
from imagegen.spec.channels import ChannelNames
from imagegen.spec.columns import find_name_columns, find_value_columns, has_values, is_channel
from imagegen.spec.document import Spec
from imagegen.spec.headings import Heading
from imagegen.spec.rivals import (
    refuse_rival_columns,
    refuse_volts_as_millivolts,
    warn_of_lookalikes,
)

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


def read_table(spec: Spec, node: Node, names: ChannelNames, scale: Scale | None) -> list[Entry]:
    sheet = sheets.open_sheet(spec, node, lambda sheet: has_values(sheet, names))
    name_columns = find_name_columns(sheet, names)
    named = [row for row in sheet.rows if is_channel(row.cell(name_columns[0]), names)]
    table, columns = find_value_columns(node["column"], sheet, named, name_columns)
    in_volts = [heading.column for heading in columns if heading.volts_unit == 1]
    sheets.refuse_split_decimals(sheet, named, len(table.headings or named[0].cells), in_volts)
    refuse_rival_columns(sheet, named, columns, scale)
    refuse_volts_as_millivolts(sheet, named, columns)
    if not node["column"].stated:
        warn_of_lookalikes(table, named, columns, spec.findings)

    entries: list[Entry] = []
    problems: list[Finding] = []
    for row in table.rows:
        name = row.cell(name_columns[0])
        filled = [column for column in columns if row.cell(column.column) not in ("", "-")]
        has_number = any(is_number(row.cell(column.column)) for column in filled)
        if not is_channel(name, names) and not (name and has_number and not _FOOTER.match(name)):
            _refuse_new_headings(sheet, row, [] if has_number else filled)
            continue  # a remark, a repeated heading or a footer
        name_place = sheet.place(row, name_columns[0])
        entry = Entry(name, name_place, sheet.place(row, columns[0].column), blank=not filled)
        try:
            _check_names_agree(sheet, row, name_columns, names)
            if filled:
                heading, value = row_value(sheet, row, name, filled, scale)
                volts, code = (None, value) if isinstance(value, int) else (value, None)
                place, origin = sheet.place(row, heading.column), _origin(sheet, heading)
                entry = Entry(name, name_place, place, volts, code, origin=origin)
        except InputError as error:
            problems += error.findings
        entries.append(entry)
    spec.findings.extend(_once_for_each_cause(problems, len(entries)))
    return entries


def _origin(sheet: Sheet, heading: Heading) -> str:
    on_sheet = f", sheet {sheet.name}" if sheet.name else ""
    return printable(f"{Path(sheet.file).name}{on_sheet}, column {heading.text}")


def _once_for_each_cause(problems: list[Finding], rows: int) -> list[Finding]:
    """When most rows fail alike, the cause is the column's."""
    if len(problems) <= max(3, rows // 2) or len({found.code for found in problems}) > 1:
        return problems
    first, *others = problems
    return [replace(first, message=f"{first.message}; and so in {len(others)} more rows")]


def _refuse_new_headings(sheet: Sheet, row: Row, columns: list[Heading]) -> None:
    """A second table further down must not be read in the first one's units."""
    for old in columns:
        new = Heading(old.column, row.cell(old.column))
        meanings = [(one.volts_unit, one.is_code, one.is_hex) for one in (old, new)]
        if len(new.text) < 25 and any(meanings[1]) and meanings[0] != meanings[1] and not old.unit:
            message = f"this column is headed {quote(old.text)} above, and {quote(new.text)} here"
            cure = "keep one unit in a column"
            raise input_error(checks.TABLE_AMBIGUOUS, sheet.place(row, old.column), message, cure)


def _check_names_agree(sheet: Sheet, row: Row, columns: list[int], names: ChannelNames) -> None:
    found = {channel.name: c for c in columns if (channel := names.find(row.cell(c)))}
    if len(found) > 1:
        message = f"this row names both {listing(found)}"
        cure = "make the table and the spec's `wiring` agree, and give each channel its own row"
        place = sheet.place(row, max(found.values()))
        raise input_error(checks.TABLE_DISAGREES, place, message, cure)
