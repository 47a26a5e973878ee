"""A gamma table: a column of channel names, and columns of volts or codes."""

import re
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import Place, input_error
from imagegen.findings.wording import listing, quote
from imagegen.inputs.grid import Row, Sheet
from imagegen.inputs.numbers import is_number, unit_of
from imagegen.inputs.tree import Node
from imagegen.parts.scale import Scale
from imagegen.spec import sheets
from imagegen.spec.cells import refuse_rival_columns, row_value
from imagegen.spec.channels import ChannelNames, name_key
from imagegen.spec.document import Spec
from imagegen.spec.headings import Heading, Table, find_table

_FOOTER = re.compile(r"#|//|(total|sum|average|mean|min|max|count)\b", re.IGNORECASE)


class Entry(NamedTuple):
    """A channel's name and value. With neither volts nor code, the value was blank or wrong."""

    name: str
    name_place: Place
    place: Place
    volts: Fraction | None = None
    code: int | None = None
    blank: bool = False


def read_table(spec: Spec, node: Node, names: ChannelNames, scale: Scale | None) -> list[Entry]:
    sheet = sheets.open_sheet(spec, node, lambda sheet: _has_values(sheet, names))
    name_columns = _name_columns(sheet, names)
    named = [row for row in sheet.rows if _is_channel(row.cell(name_columns[0]), names)]
    table, columns = _value_columns(node["column"], sheet, named, name_columns)
    width = len(table.headings or named[0].cells)
    sheets.refuse_split_decimals(
        sheet, named, width, [c.column for c in columns if c.volts_unit == 1]
    )
    refuse_rival_columns(sheet, named, columns, scale)

    entries = []
    for row in table.rows:
        name = row.cell(name_columns[0])
        filled = [column for column in columns if row.cell(column.column) not in ("", "-")]
        has_number = any(is_number(row.cell(column.column)) for column in filled)
        if not _is_channel(name, names) and not (name and has_number and not _FOOTER.match(name)):
            _refuse_new_headings(sheet, row, [] if has_number else filled)
            continue  # a remark, a repeated heading or a footer
        entry = Entry(
            name,
            sheet.place(row, name_columns[0]),
            sheet.place(row, columns[0].column),
            blank=not filled,
        )
        with spec.findings.gathering():
            _check_names_agree(sheet, row, name_columns, names)
            if filled:
                column, value = row_value(sheet, row, name, filled, scale)
                entry = entry._replace(place=sheet.place(row, column))
                entry = (
                    entry._replace(code=value)
                    if isinstance(value, int)
                    else entry._replace(volts=value)
                )
        entries.append(entry)
    return entries


def _is_channel(cell: str, names: ChannelNames) -> bool:
    """OUT0 counts on any part: a table that starts there is one off, and must be told so."""
    return len(cell) < 80 and bool(names.find(cell) or re.fullmatch(r"OUT\d+", name_key(cell)))


def _has_values(sheet: Sheet, names: ChannelNames) -> bool:
    return any(
        any(_is_channel(cell, names) for cell in row.cells) and any(map(is_number, row.cells))
        for row in sheet.rows
    )


def _name_columns(sheet: Sheet, names: ChannelNames) -> list[int]:
    """Columns that name channels, the fullest first. A remark that names one is no such column."""
    counts = Counter(
        column
        for row in sheet.rows
        for column, cell in enumerate(row.cells)
        if _is_channel(cell, names)
    )
    most = max(counts.values(), default=0)
    columns = [column for column, count in counts.most_common() if 2 * count > most]
    if not columns or (most == 1 and len(columns) > 2):
        message = f"no column names the {names.part.name}'s channels"
        cure = "give each channel a row, named like OUT3, DAC_3 or as in the spec's `wiring`"
        raise input_error(checks.TABLE_LAYOUT, sheet.place(sheet.rows[0]), message, cure)
    return columns


def _value_columns(
    choice: Node, sheet: Sheet, rows: list[Row], name_columns: list[int]
) -> tuple[Table, list[Heading]]:
    def is_chosen(heading: Heading) -> bool:
        if choice.text:
            return heading.is_named(choice.text)
        has_unit = heading.volts_unit is not None or heading.is_code
        return has_unit and not heading.is_aside and heading.column not in name_columns

    start = sheet.rows.index(rows[0])
    table = find_table(sheet, start, lambda headings: any(map(is_chosen, headings)))
    chosen = (
        [table.column_named(choice)] if choice.text else list(filter(is_chosen, table.headings))
    )
    if any(heading.volts_unit or heading.is_code for heading in chosen):
        return table, chosen
    # With no unit in a heading, only cells that carry their own say what they are.
    candidates = [heading.column for heading in chosen] or range(len(rows[0].cells))
    columns = [heading for column in candidates if (heading := _self_described(rows, column))]
    if not columns:
        message = "no heading says whether the values are volts or codes"
        cure = "head the column `Volts`, `Voltage (V)`, `mV`, `Code` or `Code (hex)`"
        raise input_error(
            checks.TABLE_LAYOUT, sheet.place(sheet.rows[max(0, start - 1)]), message, cure
        )
    return table, columns


def _self_described(rows: list[Row], column: int) -> Heading | None:
    cells = [row.cell(column).lower() for row in rows if row.cell(column)]
    if cells and all(unit_of(cell) in ("v", "mv") for cell in cells):
        return Heading(column, f"column {column + 1} (V)")
    if cells and all(re.fullmatch(r"0x[0-9a-f]+|[0-9a-f]+h", cell) for cell in cells):
        return Heading(column, f"column {column + 1} (hex)")
    return None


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
