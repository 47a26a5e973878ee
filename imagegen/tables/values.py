"""The values of a block's rows, once its columns are known."""

import re
from fractions import Fraction
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.wording import quote
from imagegen.inputs.numbers import NumberError
from imagegen.parts.scale import Scale, Supply
from imagegen.tables.cells import Unit, Value, is_value, read_cell
from imagegen.tables.grid import Row
from imagegen.tables.headings import Table
from imagegen.tables.layout import Block
from imagegen.tables.meaning import Column
from imagegen.tables.sheets import Request, name_of


class Reading(NamedTuple):
    request: Request
    block: Block
    table: Table
    columns: list[Column]
    supply: Supply | None  # None once it has been reported

    @property
    def scale(self) -> Scale | None:
        return self.supply.scale if self.supply else None

    def value(self, row: Row, column: Column, at: int | None = None) -> Value:
        """Raises NumberError. `at` is another column in the same unit."""
        heading, unit = column.heading, column.unit_in(row)
        if heading.says("code", "decimal", "hex") and heading.says("volt", "millivolt", "voltage"):
            message = f"the heading {quote(heading.text)} speaks of both volts and codes"
            raise NumberError(message, "keep one of them in it", checks.TABLE_AMBIGUOUS)
        bits = re.search(r"\b(6|8|12)[ -]?bit", heading.whole, re.IGNORECASE)
        if bits and unit and unit.is_code:
            message = f"the heading speaks of {bits[1]}-bit codes, and the part's have ten"
            raise NumberError(message, "give the taps in volts", checks.TABLE_AMBIGUOUS)
        if unit is None:
            message = f"{quote((column.row_units or {}).get(row.line, ''))} is no unit of voltage"
            raise NumberError(message, "give this row's unit as V or mV")
        vs = self.supply.vs if self.supply else Fraction(1)
        return read_cell(row.cell(column.at if at is None else at), unit, vs)

    def all_values(self, column: Column) -> list[Value]:
        """Nothing if a cell can't be read: that is reported with its row."""
        try:
            rows = (row for row in self.block.named if row.cell(column.at) not in ("", "-"))
            return [self.value(row, column) for row in rows]
        except NumberError:
            return []

    def limits(self, row: Row, column: Column) -> tuple[Fraction | None, Fraction | None]:
        """A data sheet leaves a limit out with a dash, or gives it in words."""

        def volts(at: int) -> Fraction | None:
            try:
                value = self.value(row, column, at) if is_value(row.cell(at)) else None
            except NumberError:
                return None
            return self.scale and self.scale.volts(value) if isinstance(value, int) else value

        low, high = map(volts, column.limits) if column.limits else (None, None)
        return (None, None) if low is not None and low < 0 else (low, high)  # those are tolerances

    def naming(self, column: Column, unit: Unit | None = None) -> str:
        """The spec's text that would choose this column, for a cure."""
        name = name_of(column.heading, self.table.headings)
        keys = ({self.block.key: name} if name else {}) | ({"unit": unit.value} if unit else {})
        return self.request.stating(**keys)

    def can_name(self, column: Column) -> bool:
        name = name_of(column.heading, self.table.headings)
        return bool(name) and sum(one.is_named(name) for one in self.table.headings) == 1
