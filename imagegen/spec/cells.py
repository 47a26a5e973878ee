"""The values in a gamma table's row, and whether those that stand side by side agree."""

import re
from fractions import Fraction

from imagegen.findings import checks
from imagegen.findings.finding import input_error
from imagegen.findings.wording import quote
from imagegen.inputs.grid import Row, Sheet
from imagegen.inputs.numbers import NumberError, parse_integer, parse_volts
from imagegen.parts.scale import Scale
from imagegen.spec.headings import Heading

_PRINTED_STEP = Fraction(1, 100)  # volts shown with two decimals


def parse_cell(text: str, heading: Heading) -> Fraction | int:
    """Volts as a Fraction, a code as an int."""
    if heading.is_code and heading.volts_unit:
        message = f"the heading {quote(heading.text)} speaks of both volts and codes"
        raise NumberError(message, "keep one of them in it", checks.TABLE_AMBIGUOUS)
    if heading.volts_unit:
        return parse_volts(text, heading.volts_unit)
    if heading.is_hex and re.fullmatch(r"[0-9A-Fa-f]{1,8}", text):
        return int(text, 16)
    # A spreadsheet may show 512 as 512.00. With three zeros, 1.000 may be a thousand.
    whole = re.fullmatch(r"([0-9]+)[.,](?:0{1,2}|0{4,})|([0-9]{2,})[.,]000", text)
    if whole and not heading.is_hex:
        return parse_integer(whole[1] or whole[2])
    if re.fullmatch(r"[0-9A-Fa-f]{1,3}", text) and not text.isdigit():
        raise NumberError(f"{quote(text)} is not decimal", "for hex, head the column `Code (hex)`")
    return parse_integer(text)


def row_value(
    sheet: Sheet, row: Row, name: str, columns: list[Heading], scale: Scale | None
) -> tuple[Heading, Fraction | int]:
    """The column that counts, and its value: volts as a Fraction, or a code as an int."""
    values = {}
    for heading in columns:
        try:
            values[heading] = parse_cell(row.cell(heading.column), heading)
        except NumberError as error:
            raise error.at(sheet.place(row, heading.column), name) from None
    # A code is exact, while volts beside it may be rounded for show.
    lead = next((h for h, value in values.items() if isinstance(value, int)), columns[0])
    value = values[lead]
    for heading, other in values.items():
        if not agree(value, other, scale):
            cells = (f"{row.cell(h.column)} under {quote(h.text)}" for h in (lead, heading))
            message = f"{name}: {' and '.join(cells)} do not agree"
            if scale and isinstance(value, int):
                message += f"; the code is {scale.describe(value)}"
            cure = "check the supply that the table assumes, or name the `column` that counts"
            raise input_error(checks.TABLE_DISAGREES, sheet.place(row, lead.column), message, cure)
    return lead, value


def agree(value: Fraction | int, other: Fraction | int, scale: Scale | None) -> bool:
    if isinstance(other, int):
        return value == other
    if scale is None:
        return True  # the supply is reported already
    if not isinstance(value, int):
        return scale.nearest_code(value) == scale.nearest_code(other)
    as_printed = other % _PRINTED_STEP == 0 and 2 * abs(scale.volts(value) - other) <= _PRINTED_STEP
    return as_printed or scale.nearest_code(other) == value
