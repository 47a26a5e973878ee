"""Guards against reading a gamma table from the wrong column, or in the wrong unit."""

from collections.abc import Sequence
from fractions import Fraction

from imagegen.findings import checks
from imagegen.findings.finding import Findings, InputError, input_error
from imagegen.findings.wording import listing, quote
from imagegen.inputs.numbers import NumberError
from imagegen.parts.scale import Scale, show_volts
from imagegen.tables.cells import Unit, Value, agree, is_value
from imagegen.tables.meaning import Column, likely_unit, spare_columns, unit_of_heading
from imagegen.tables.values import Reading

_LOOKALIKE = Fraction(1, 20)  # of the largest value
_LOWEST_TOP_TAP = Fraction(1, 10)  # volts
_NARROWEST_LADDER = Fraction(1, 10)  # of the supply
_TOP_GRAY = 255


def refuse_shifted_headings(reading: Reading) -> None:
    """With only spaces between cells, `Gamma Tap Volts` is three headings over two columns."""
    block, row = reading.block, reading.block.named[0]
    extra = [one for one in reading.table.headings if one.column >= len(row.cells)]
    at = reading.columns[0].at
    follows_a_value = any(map(is_value, row.cells[block.name_columns[0] : at]))
    if (
        block.sheet.separator == " "
        and follows_a_value
        and not all(h.says("remark") for h in extra)
    ):
        message = "only spaces part the cells, and there are more headings than columns"
        cure = "give each column a heading of one word, or save the table from a spreadsheet"
        raise input_error(checks.TABLE_AMBIGUOUS, block.sheet.place(row, at), message, cure)


def refuse_rival_columns(reading: Reading) -> None:
    """Two columns of volts, or two of codes, are one finding unless they say the same."""
    for is_code in (False, True):
        rivals = [column for column in reading.columns if column.is_code == is_code]
        for row in reading.block.named if len(rivals) > 1 else ():
            try:
                values = [reading.value(row, one) for one in rivals if row.cell(one.at)]
            except NumberError:
                continue  # reported with its row
            if not all(agree(values[0], other, reading.scale) for other in values):
                place = reading.block.sheet.place(row, rivals[1].at)
                message = f"the values could be under {listing(map(_name, rivals), 'or')}"
                raise input_error(
                    checks.TABLE_AMBIGUOUS, place, message, _name_one(reading, rivals[0])
                )


def refuse_volts_as_millivolts(reading: Reading) -> None:
    for column in (one for one in reading.columns if unit_of_heading(one.heading) is Unit.MV):
        values = reading.all_values(column)
        if len(values) > 1 and 0 < max(values) < _LOWEST_TOP_TAP:
            message = f"{_name(column)} says millivolts, and its values look like volts"
            place = reading.block.sheet.place(reading.block.named[0], column.at)
            raise input_error(checks.TABLE_AMBIGUOUS, place, message, "correct the heading")


def refuse_codes_of_something_else(reading: Reading) -> None:
    """`Hex` says how a number is written, not what it is; and grays end where codes don't."""
    if not all(column.is_code for column in reading.columns):
        return
    ours = reading.columns[0]
    values = reading.all_values(ours)
    for other in _unread(reading) if len(values) > 3 else ():
        is_outranked = other.heading.says("value") and not ours.heading.says("value", "code")
        if (is_outranked or max(values) <= _TOP_GRAY) and not _repeats(reading, other, ours):
            raise _doubt(reading, f"the values could be under {_name(ours)} or {_name(other)}")


def refuse_narrow_ladder(reading: Reading, volts: Sequence[Fraction]) -> None:
    """Addresses, errors and ratios taken for volts all give that; no panel does."""
    if reading.supply and max(volts) - min(volts) <= reading.supply.vs * _NARROWEST_LADDER:
        span = f"{show_volts(min(volts))} to {show_volts(max(volts))}"
        message = f"read from {_name(reading.columns[0])}, the whole ladder would lie from {span}"
        raise _doubt(reading, f"{message}, so these may not be its values")


def warn_of_lookalikes(reading: Reading, findings: Findings) -> None:
    """In `Target, Measured (V)` only one heading has a unit, and it may be the wrong one."""
    chosen = reading.columns[0]
    ours = reading.all_values(chosen)
    for other in _unread(reading) if len(ours) > 3 and not chosen.limits else ():
        theirs = reading.all_values(chosen._replace(heading=other.heading))
        gaps = [abs(Fraction(a) - b) for a, b in zip(ours, theirs, strict=False)]
        is_headed = other.heading.text and unit_of_heading(chosen.heading)
        is_other = not all(agree(a, b, reading.scale) for a, b in zip(ours, theirs, strict=False))
        if (
            is_headed
            and is_other
            and len(theirs) == len(ours)
            and 0 < max(gaps) <= max(ours) * _LOOKALIKE
        ):
            message = f"{_name(chosen)} is read, and {_name(other)} has values like it"
            place = reading.block.sheet.place(reading.block.named[0], other.at)
            findings.add(checks.TABLE_LOOKALIKE, place, message, _name_one(reading, chosen))


def _unread(reading: Reading) -> list[Column]:
    """Columns of numbers that could be anything."""
    read = {column.at for column in reading.columns}
    spare = spare_columns(reading.request, reading.block, reading.table)
    return [
        Column(one, None) for one in spare if one.column not in read and not unit_of_heading(one)
    ]


def _repeats(reading: Reading, other: Column, ours: Column) -> bool:
    values = reading.all_values(ours)
    for unit in Unit:
        theirs = reading.all_values(other._replace(unit=unit))
        pairs = zip(values, theirs, strict=False)
        if len(theirs) == len(values) and all(_is_near(a, b, reading.scale) for a, b in pairs):
            return True
    return False


def _is_near(code: Value, other: Value, scale: Scale | None) -> bool:
    """Volts beside a code may be shown with one decimal."""
    if scale and isinstance(code, int) and not isinstance(other, int):
        return abs(scale.volts(code) - other) < Fraction(1, 10)
    return agree(code, other, scale)


def _doubt(reading: Reading, message: str) -> InputError:
    ours, rows = reading.columns[0], reading.block.named
    meant = max(_unread(reading), key=lambda one: one.heading.says("value"), default=ours)
    unit = unit_of_heading(meant.heading) if meant is ours else None
    likely = likely_unit([row.cell(meant.at) for row in rows])
    is_vague = unit is None or (
        likely is Unit.RATIO and not meant.heading.says("volt", "millivolt")
    )
    naming = reading.naming(meant, likely if is_vague else unit)
    cure = f"state the `{reading.block.key}` and its `unit`, as in {naming}"
    place = reading.block.sheet.place(rows[0], ours.at)
    return input_error(checks.TABLE_AMBIGUOUS, place, message, cure)


def _name(column: Column) -> str:
    return quote(column.heading.text) if column.heading.text else f"column {column.at + 1}"


def _name_one(reading: Reading, column: Column) -> str:
    if not reading.can_name(column):
        return (
            f"give each a heading of its own, and name the one that counts as `{reading.block.key}`"
        )
    return f"name the one that counts, as in {reading.naming(column)}"
