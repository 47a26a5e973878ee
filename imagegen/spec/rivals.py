"""Guards against reading a gamma table from the wrong column, or in the wrong unit."""

from fractions import Fraction

from imagegen.findings import checks
from imagegen.findings.finding import Findings, input_error
from imagegen.findings.wording import listing, quote
from imagegen.inputs.grid import Row, Sheet
from imagegen.inputs.numbers import MILLI, NumberError
from imagegen.parts.scale import Scale
from imagegen.spec.cells import agree, parse_cell
from imagegen.spec.headings import Heading, Table

_LOOKALIKE = Fraction(1, 20)  # of the largest value
_LOWEST_TOP_TAP = Fraction(1, 10)  # volts


def refuse_rival_columns(
    sheet: Sheet, rows: list[Row], columns: list[Heading], scale: Scale | None
) -> None:
    """Two columns of volts, or two of codes, are one finding unless they say the same."""
    for is_volts in (True, False):
        rivals = [heading for heading in columns if bool(heading.volts_unit) == is_volts]
        for row in rows if len(rivals) > 1 else ():
            try:
                values = [parse_cell(row.cell(h.column), h) for h in rivals if row.cell(h.column)]
            except NumberError:
                continue  # reported with its row
            if not all(agree(values[0], other, scale) for other in values):
                message = (
                    f"the values could be under {listing((quote(h.text) for h in rivals), 'or')}"
                )
                cure = _name_one(rivals[0])
                place = sheet.place(row, rivals[1].column)
                raise input_error(checks.TABLE_AMBIGUOUS, place, message, cure)


def refuse_volts_as_millivolts(sheet: Sheet, rows: list[Row], columns: list[Heading]) -> None:
    for heading in (heading for heading in columns if heading.volts_unit == MILLI):
        values = _values(rows, heading)
        if len(values) > 1 and 0 < max(values) < _LOWEST_TOP_TAP:
            message = f"{quote(heading.text)} says millivolts, and its values look like volts"
            place = sheet.place(rows[0], heading.column)
            raise input_error(checks.TABLE_AMBIGUOUS, place, message, "correct the heading")


def warn_of_lookalikes(
    table: Table, rows: list[Row], columns: list[Heading], findings: Findings
) -> None:
    """In `Target, Measured (V)` only one heading has a unit, and it may be the wrong one."""
    chosen = columns[0]
    ours = _values(rows, chosen)
    for other in table.headings if len(ours) > 3 else ():
        if other in columns or other.is_aside or other.is_code or other.volts_unit:
            continue
        theirs = _values(rows, chosen._replace(column=other.column))
        gaps = [abs(a - b) for a, b in zip(ours, theirs, strict=False)]
        if len(theirs) == len(ours) and 0 < max(gaps) <= max(ours) * _LOOKALIKE:
            message = f"{quote(chosen.text)} is read, and {quote(other.text)} has values like it"
            place = table.sheet.place(rows[0], other.column)
            findings.add(checks.TABLE_LOOKALIKE, place, message, _name_one(chosen))


def _values(rows: list[Row], heading: Heading) -> list[Fraction]:
    """Nothing if a cell can't be read: that is reported with its row."""
    try:
        cells = filter(None, (row.cell(heading.column) for row in rows))
        return [Fraction(parse_cell(cell, heading)) for cell in cells]
    except NumberError:
        return []


def _name_one(heading: Heading) -> str:
    return f'name the one that counts: `table: {{file: ..., column: "{heading.text}"}}`'
