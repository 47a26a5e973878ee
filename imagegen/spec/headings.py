"""A table's heading row, and what its words say about the columns."""

import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import input_error
from imagegen.findings.wording import quote, suggest
from imagegen.inputs.grid import Row, Sheet
from imagegen.inputs.numbers import MILLI, VOLT, is_number
from imagegen.inputs.tree import Node

_VOLT_WORDS = {
    *("v", "volt", "volts", "voltage", "voltages", "vout", "vrms", "vcell", "vgamma", "vgma"),
    *("spannung", "tension", "tensione", "voltaje", "напряжение", "電圧", "电压", "電壓", "전압"),
}
_MILLIVOLT_WORDS = {"mv", "millivolt", "millivolts", "mvrms", "мв"}
_HEX_WORDS = {"hex", "hexadecimal", "h"}
_CODE_WORDS = {"code", "codes", "dec", "decimal", "counts", "hex", "hexadecimal"}
# Columns such as `Error (mV)` and `Gray (hex)` have a unit, and are not the values.
_ASIDE_WORDS = {
    *("error", "err", "tolerance", "tol", "delta", "diff", "difference", "deviation", "step"),
    *("min", "max", "margin", "offset", "ripple", "note", "notes", "comment", "color"),
    *("gray", "grey", "grayscale", "address", "addr", "pointer", "bin", "binary", "oct", "octal"),
    *("toleranz", "abweichung", "fehler"),
}
_UNIT = re.compile(r"[(\[]?(m?v|%|cd/m.{1,2}|nits|hex|dec|-)[)\]]?", re.IGNORECASE)
_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=mV\b)")
_REMARK = re.compile(
    r"[=@] *[0-9][0-9.,]* *m?V|\bdec\W*[0-9]{2,4}", re.IGNORECASE
)  # `@ 16 V`; a date
_LONGEST_SEARCH = 100  # rows above a table


class Heading(NamedTuple):
    column: int
    text: str
    unit: str = ""  # from the other row of a two-row heading

    @property
    def words(self) -> set[str]:
        spaced = (
            _CAMEL_CASE.sub(" ", _REMARK.sub("", f"{self.text[:200]} ; {self.unit[:200]}"))
            .lower()
            .replace("_", " ")
        )
        spelt = re.sub(r"\b0x\b|base 16", "hex", re.sub(r"\b(m|milli)[ -](?=v)", r"\1", spaced))
        return set(re.findall(r"[^\W\d]+|%", spelt))

    @property
    def is_aside(self) -> bool:
        words = self.words
        is_pointer = words & {"register", "reg", "input"} and not words & {"value", "code", "v"}
        return bool(words & _ASIDE_WORDS or is_pointer)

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
            cure = suggest(wanted, texts, "give its heading as in the table, not its letter")
            message = f"no column is headed {quote(wanted)}"
            raise input_error(checks.TABLE_LAYOUT, node.place, message, cure)
        return matches[0]


def find_table(sheet: Sheet, data_start: int, fits: Callable[[list[Heading]], bool]) -> Table:
    """Only the nearest row of words above the data can be its heading; the rest is a title."""
    rows = sheet.rows
    nearby = reversed(range(max(0, data_start - _LONGEST_SEARCH), data_start))
    for index in (at for at in nearby if _could_head(rows[at])):
        above = rows[index - 1] if index and rows[index - 1].line >= rows[index].line - 1 else None
        for headings in _readings(above, rows[index]):
            if fits(headings):
                return Table(sheet, headings, rows[index + 1 :])
        if not any(map(is_number, rows[index].cells)):  # with one, it may be data and a remark
            break
    return Table(sheet, [], rows[data_start:])


def _could_head(row: Row) -> bool:
    """Not a remark in one cell, a `Date:` line, a ruler, or data under a misspelt name."""
    cells = [cell for cell in row.cells if cell.strip("-=:")]
    is_units = all(map(_UNIT.fullmatch, cells))
    if len(cells) < (1 if is_units else 2):
        return False
    if cells[0].endswith(":") and not cells[-1].endswith(":"):
        return False
    return not is_number(cells[0]) and (2 * sum(map(is_number, cells)) < len(cells))


def _readings(above: Row | None, row: Row) -> Iterator[list[Heading]]:
    """The ways to read a heading row with the one above it, the likeliest first."""
    columns = range(max(len(row.cells), len(above.cells) if above else 0))
    is_two_rows = above is not None and len(above.cells) > 1
    if above and is_two_rows and all(_UNIT.fullmatch(cell) for cell in row.cells if cell):
        yield [Heading(at, above.cell(at) or row.cell(at), row.cell(at)) for at in columns]
    yield [Heading(at, cell) for at, cell in enumerate(row.cells)]
    if above and is_two_rows and not (above.cells[0] and row.cells[0]):
        # A merged cell is saved in its first column, and stands over the ones that follow.
        groups: list[str] = []
        for at in columns:
            groups.append(above.cell(at) or (groups[-1] if groups else ""))
        yield [Heading(at, row.cell(at) or groups[at], groups[at]) for at in columns]


def _bare(text: str) -> str:
    return re.sub(r"[\s()\[\]]", "", text.casefold())
