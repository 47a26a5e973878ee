"""A gamma table: a column of channel names, and columns of volts or codes."""

import re
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import Place, input_error
from imagegen.findings.wording import listing, quote
from imagegen.inputs.grid import Row, Sheet
from imagegen.inputs.numbers import NumberError, is_number, parse_integer, parse_volts, unit_of
from imagegen.inputs.tree import Node
from imagegen.parts.scale import Scale
from imagegen.spec import sheets
from imagegen.spec.channels import ChannelNames, name_key
from imagegen.spec.document import Spec
from imagegen.spec.sheets import Heading

_CODE_WORDS = {"code", "codes", "hex", "hexadecimal", "dec", "decimal", "counts"}
_HEX_WORDS = {"hex", "hexadecimal", "h"}
_FOOTER = re.compile(r"#|//|(total|sum|average|mean|min|max|count)\b", re.IGNORECASE)
_PRINTED_STEP = Fraction(1, 100)  # volts shown with two decimals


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
    name_column = name_columns[0]
    first = next(i for i, row in enumerate(sheet.rows) if _is_channel(row.cell(name_column), names))
    above, rows = sheet.rows[:first], sheet.rows[first:]
    named = [row for row in rows if _is_channel(row.cell(name_column), names)]
    columns, width = _value_columns(node["column"], sheet, above, named, name_columns)
    sheets.refuse_split_decimals(
        sheet, named, width, [c.column for c in columns if c.volts_unit == 1]
    )
    _refuse_rival_columns(sheet, named, columns, scale)

    entries = []
    for row in rows:
        name = row.cell(name_column)
        filled = [column for column in columns if row.cell(column.column) not in ("", "-")]
        has_number = any(is_number(row.cell(column.column)) for column in filled)
        if not _is_channel(name, names) and not (name and has_number and not _FOOTER.match(name)):
            continue  # a remark, a repeated heading or a footer
        place = sheet.place(row, (filled or columns)[0].column)
        entry = Entry(name, sheet.place(row, name_column), place, blank=not filled)
        with spec.findings.gathering():
            _check_names_agree(sheet, row, name_columns, names)
            if filled:
                entry = _with_value(entry, sheet, row, filled, scale)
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
    choice: Node, sheet: Sheet, above: list[Row], rows: list[Row], name_columns: list[int]
) -> tuple[list[Heading], int]:
    """The columns of volts or codes, and how many cells a row should have."""

    def is_values(heading: Heading) -> bool:
        has_unit = heading.volts_unit is not None or bool(heading.words & _CODE_WORDS)
        return has_unit and not heading.is_aside and heading.column not in name_columns

    def is_chosen(heading: Heading) -> bool:
        return sheets.is_named(heading, choice.text) if choice.text else is_values(heading)

    headings = sheets.find_headings(above, lambda row: any(map(is_chosen, row)))
    if choice.text:
        columns = [sheets.named_column(choice, headings, above)]
        if columns[0].volts_unit or columns[0].words & _CODE_WORDS:
            return columns, len(headings)
        candidates = [columns[0].column]
    elif headings:
        return list(filter(is_values, headings)), len(headings)
    else:
        candidates = list(range(len(rows[0].cells)))
    # With no unit in a heading, only cells that carry their own say what they are.
    columns = [heading for column in candidates if (heading := _self_described(rows, column))]
    if not columns:
        message = "no heading says whether the values are volts or codes"
        cure = "head the column `Volts`, `Voltage (V)`, `mV`, `Code` or `Code (hex)`"
        raise input_error(
            checks.TABLE_LAYOUT, sheet.place((above or rows)[-bool(above)]), message, cure
        )
    return columns, max(len(row.cells) for row in (*above[-1:], rows[0]))


def _self_described(rows: list[Row], column: int) -> Heading | None:
    cells = [row.cell(column).lower() for row in rows if row.cell(column)]
    if cells and all(unit_of(cell) in ("v", "mv") for cell in cells):
        return Heading(column, f"column {column + 1} (V)")
    if cells and all(re.fullmatch(r"0x[0-9a-f]+|[0-9a-f]+h", cell) for cell in cells):
        return Heading(column, f"column {column + 1} (hex)")
    return None


def _parse_cell(text: str, heading: Heading) -> Fraction | int:
    """Volts as a Fraction, a code as an int."""
    is_code = bool(heading.words & _CODE_WORDS)
    if is_code and heading.volts_unit:
        message = f"the heading {quote(heading.text)} speaks of both volts and codes"
        raise NumberError(message, "keep one of them in it", checks.TABLE_AMBIGUOUS)
    if heading.volts_unit:
        return parse_volts(text, heading.volts_unit)
    if heading.words & _HEX_WORDS and re.fullmatch(r"[0-9A-Fa-f]{1,8}", text):
        return int(text, 16)
    # A spreadsheet may show 512 as 512.00. With three zeros, 1.000 may be a thousand.
    whole = re.fullmatch(r"([0-9]+)[.,](?:0{1,2}|0{4,})|([0-9]{2,})[.,]000", text)
    if whole and not heading.words & _HEX_WORDS:
        return int((whole[1] or whole[2])[-12:])
    return parse_integer(text)


def _with_value(
    entry: Entry, sheet: Sheet, row: Row, columns: list[Heading], scale: Scale | None
) -> Entry:
    values = {}
    for heading in columns:
        try:
            values[heading] = _parse_cell(row.cell(heading.column), heading)
        except NumberError as error:
            raise error.at(sheet.place(row, heading.column), entry.name) from None
    # A code is exact, while volts beside it may be rounded for show.
    lead = next((h for h, value in values.items() if isinstance(value, int)), columns[0])
    value = values[lead]
    for heading, other in values.items():
        if not _agree(value, other, scale):
            cells = (f"{row.cell(h.column)} under {quote(h.text)}" for h in (lead, heading))
            message = f"{entry.name}: {' and '.join(cells)} do not agree"
            if scale and isinstance(value, int):
                message += f"; the code is {scale.describe(value)}"
            cure = "check the supply that the table assumes, or name the `column` that counts"
            raise input_error(checks.TABLE_DISAGREES, sheet.place(row, lead.column), message, cure)
    entry = entry._replace(place=sheet.place(row, lead.column))
    return entry._replace(code=value) if isinstance(value, int) else entry._replace(volts=value)


def _agree(value: Fraction | int, other: Fraction | int, scale: Scale | None) -> bool:
    if isinstance(other, int):
        return value == other
    if scale is None:
        return True  # the supply is reported already
    if not isinstance(value, int):
        return scale.nearest_code(value) == scale.nearest_code(other)
    as_printed = other % _PRINTED_STEP == 0 and 2 * abs(scale.volts(value) - other) <= _PRINTED_STEP
    return as_printed or scale.nearest_code(other) == value


def _refuse_rival_columns(
    sheet: Sheet, rows: list[Row], columns: list[Heading], scale: Scale | None
) -> None:
    """Two columns of volts, or two of codes, are one finding unless they say the same."""
    for is_volts in (True, False):
        rivals = [heading for heading in columns if bool(heading.volts_unit) == is_volts]
        for row in rows if len(rivals) > 1 else ():
            try:
                values = [_parse_cell(row.cell(h.column), h) for h in rivals if row.cell(h.column)]
            except NumberError:
                continue  # reported with its row
            if not all(_agree(values[0], other, scale) for other in values):
                message = (
                    f"the values could be under {listing((quote(h.text) for h in rivals), 'or')}"
                )
                cure = f"name one in the spec: `table: {{file: ..., column: {rivals[0].text}}}`"
                place = sheet.place(row, rivals[1].column)
                raise input_error(checks.TABLE_AMBIGUOUS, place, message, cure)


def _check_names_agree(sheet: Sheet, row: Row, columns: list[int], names: ChannelNames) -> None:
    found = {channel.name: c for c in columns if (channel := names.find(row.cell(c)))}
    if len(found) > 1:
        message = f"this row names both {listing(found)}"
        cure = "make the table and the spec's `wiring` agree, and give each channel its own row"
        place = sheet.place(row, max(found.values()))
        raise input_error(checks.TABLE_DISAGREES, place, message, cure)
