"""A table's heading row, and what its words say about the columns."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import input_error
from imagegen.findings.wording import quote, suggest
from imagegen.inputs.grid import Row, Sheet
from imagegen.inputs.numbers import MILLI, VOLT
from imagegen.inputs.tree import Node

_VOLT_WORDS = {"v", "volt", "volts", "voltage", "voltages", "vout", "vrms", "vcell"}
_MILLIVOLT_WORDS = {"mv", "millivolt", "millivolts", "mvrms"}
_HEX_WORDS = {"hex", "hexadecimal", "h"}
_CODE_WORDS = {"code", "codes", "dec", "decimal", "counts", "hex", "hexadecimal"}
# Columns such as `Error (mV)` and `Gray (hex)` have a unit, and are not the values.
_ASIDE_WORDS = {
    *("error", "err", "tolerance", "tol", "delta", "diff", "difference", "deviation", "step"),
    *("min", "max", "margin", "offset", "ripple", "note", "notes", "comment", "color"),
    *("gray", "grey", "grayscale", "address", "addr", "pointer", "bin", "binary", "oct", "octal"),
}
_UNIT_OR_RULE = re.compile(r"[(\[]?(m?v|%|cd/m.{1,2}|nits|hex|dec|[-=]*)[)\]]?", re.IGNORECASE)
_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=mV\b)")
_LONGEST_SEARCH = 100  # rows above a table


class Heading(NamedTuple):
    column: int
    text: str
    unit: str = ""  # from a row of units under the names

    @property
    def words(self) -> set[str]:
        spaced = _CAMEL_CASE.sub(" ", f"{self.text[:200]} {self.unit}").lower().replace("_", " ")
        spelt = re.sub(r"\b0x\b|base 16", "hex", re.sub(r"\b(m|milli)[ -](?=v)", r"\1", spaced))
        return set(re.findall(r"[^\W\d]+|%", spelt))

    @property
    def is_aside(self) -> bool:
        return bool(self.words & _ASIDE_WORDS)

    @property
    def is_code(self) -> bool:
        return bool(self.words & _CODE_WORDS)

    @property
    def is_hex(self) -> bool:
        return bool(self.words & _HEX_WORDS)

    @property
    def volts_unit(self) -> Fraction | None:
        """What a bare number under this heading is worth in volts, if it is one of volts."""
        if self.words & _MILLIVOLT_WORDS:
            return MILLI
        return VOLT if self.words & _VOLT_WORDS else None

    def is_named(self, name: str) -> bool:
        return _bare(name) in (_bare(self.text), _bare(self.text + self.unit))


class Table(NamedTuple):
    """A sheet, cut at its heading row. With no such row, `headings` is empty."""

    sheet: Sheet
    headings: list[Heading]
    rows: list[Row]

    def column_named(self, node: Node) -> Heading:
        wanted = node.text or ""
        matches = [heading for heading in self.headings if heading.is_named(wanted)]
        if len(matches) > 1:
            message = f"the table has {len(matches)} columns headed {quote(wanted)}"
            raise input_error(checks.TABLE_AMBIGUOUS, node.place, message, "rename one of them")
        if not matches:
            texts = [cell for row in self.sheet.rows[:10] for cell in row.cells if cell]
            cure = suggest(wanted, texts, "copy its heading from the table")
            message = f"no column is headed {quote(wanted)}"
            raise input_error(checks.TABLE_LAYOUT, node.place, message, cure)
        return matches[0]


def find_table(sheet: Sheet, data_start: int, fits: Callable[[list[Heading]], bool]) -> Table:
    """The heading row is the nearest one above the data that fits."""
    for index in reversed(range(max(0, data_start - _LONGEST_SEARCH), data_start)):
        row, above = sheet.rows[index], sheet.rows[index - 1] if index else None
        choices = [_headings(row, Row(0, []))]
        if above and all(_UNIT_OR_RULE.fullmatch(cell) for cell in row.cells):
            choices.insert(0, _headings(above, row))
        for headings in choices:
            if len(headings) > 1 and fits(headings):
                return Table(sheet, headings, sheet.rows[index + 1 :])
    return Table(sheet, [], sheet.rows[data_start:])


def _headings(names: Row, units: Row) -> list[Heading]:
    columns = range(max(len(names.cells), len(units.cells)))
    if len(names.cells) < 2:  # a title, which says nothing of a column
        names, units = units, Row(0, [])
    return [Heading(at, names.cell(at) or units.cell(at), units.cell(at)) for at in columns]


def _bare(text: str) -> str:
    return re.sub(r"[\s()\[\]]", "", text.casefold())
