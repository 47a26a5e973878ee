"""Which columns of a gamma table hold the channels' names, and which their values."""

import re
from collections import Counter

from imagegen.findings import checks
from imagegen.findings.finding import input_error
from imagegen.inputs.grid import Row, Sheet
from imagegen.inputs.numbers import is_number, unit_of
from imagegen.inputs.tree import Node
from imagegen.spec.channels import ChannelNames, name_key
from imagegen.spec.headings import Heading, Table, find_table


def is_channel(cell: str, names: ChannelNames) -> bool:
    """OUT0 counts on any part: a table that starts there is one off, and must be told so."""
    return len(cell) < 80 and bool(names.find(cell) or re.fullmatch(r"OUT\d+", name_key(cell)))


def has_values(sheet: Sheet, names: ChannelNames) -> bool:
    return any(
        any(is_channel(cell, names) for cell in row.cells) and any(map(is_number, row.cells))
        for row in sheet.rows
    )


def find_name_columns(sheet: Sheet, names: ChannelNames) -> list[int]:
    """Columns that name channels, the fullest first. A remark that names one is no such column."""
    counts = Counter(
        column
        for row in sheet.rows
        for column, cell in enumerate(row.cells)
        if is_channel(cell, names)
    )
    most = max(counts.values(), default=0)
    columns = [column for column, count in counts.most_common() if 2 * count > most]
    if not columns or (most == 1 and len(columns) > 2):
        message = f"no column names the {names.part.name}'s channels"
        cure = "give each channel a row, named like OUT3, DAC_3 or as in the spec's `wiring`"
        raise input_error(checks.TABLE_LAYOUT, sheet.place(sheet.rows[0]), message, cure)
    return columns


def find_value_columns(
    choice: Node, sheet: Sheet, rows: list[Row], name_columns: list[int]
) -> tuple[Table, list[Heading]]:
    def is_chosen(heading: Heading) -> bool:
        is_free = not heading.is_aside and heading.column not in name_columns
        has_unit = heading.volts_unit is not None or heading.is_code
        return has_unit and (heading.is_named(choice.text) if choice.text else is_free)

    start = sheet.rows.index(rows[0])
    table = find_table(sheet, start, lambda headings: any(map(is_chosen, headings)))
    if table.headings:
        if choice.text:
            return table, [table.column_named(choice)]
        chosen = list(filter(is_chosen, table.headings))
        # A column such as `Voltage source` has only words.
        numeric = [one for one in chosen if any(is_number(row.cell(one.column)) for row in rows)]
        return table, numeric or chosen
    # With no unit in a heading, only cells that carry their own say what they are.
    candidates = list(range(len(rows[0].cells)))
    if choice.text:
        table = find_table(sheet, start, lambda _: True)
        candidates = [table.column_named(choice).column]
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
