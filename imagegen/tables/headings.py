"""A table's heading row, and what its words say."""

import functools
import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import NamedTuple

from imagegen.inputs.numbers import is_number
from imagegen.tables.grid import Row, Sheet
from imagegen.tables.vocabulary import VOCABULARY

_FIRST_IDEOGRAPH = "\u2e80"
_ENTRIES = [(word, concept) for concept, words in VOCABULARY.items() for word in words.split()]
_WHOLE_WORDS = dict(_ENTRIES)
_STEMS = [(w.strip("*"), c) for w, c in _ENTRIES if "*" in w or max(w) >= _FIRST_IDEOGRAPH]

_NEVER_VALUES = {"address", "gray", "load", "resistance", "error", "remark", "binary", "min", "max"}
_UNIT = re.compile(r"[(\[]?(m?v|\u043c?\u0432|%|cd/m.{1,2}|nits|hex|dec|-)[)\]]?", re.IGNORECASE)
_CAMEL_CASE = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=mV\b)")
_CONDITION = re.compile(  # such as `@ 16 V`, `at 10 mA`, `no load`; or a date
    r"(?:\b\w*(?:vdd|vs)\w* *)?[=@] *[0-9][0-9.,]* *m?V|\bdec\W*[0-9]{2,4}"
    r"|\b[0-9.,]+ *m?A\b( load)?|\b(?:no|under|with|without|full|at)[ -]load",
    re.IGNORECASE,
)
_LONGEST_SEARCH = 100  # rows above a table


@functools.lru_cache(maxsize=4096)
def concepts_in(text: str) -> frozenset[str]:
    spaced = _CAMEL_CASE.sub(" ", _CONDITION.sub("", text)).lower().replace("_", " ")
    plain = "".join(unicodedata.normalize("NFD", c)[0] if c < "\u0250" else c for c in spaced)
    spelt = re.sub(r"\b0x\b|base 16", "hex", re.sub(r"\b(m|milli)[ -](?=v)", r"\1", plain))
    words = re.findall(rf"[^\W\d{_FIRST_IDEOGRAPH}-\uffff]+|%", spelt.replace("per cent", "%"))
    found = {_WHOLE_WORDS[word] for word in words if word in _WHOLE_WORDS}
    return frozenset(found | {concept for stem, concept in _STEMS if stem in spelt})


class Heading(NamedTuple):
    column: int
    text: str
    unit: str = ""  # from the other row of a two-row heading

    @property
    def whole(self) -> str:
        return self.text if self.unit in ("", self.text) else f"{self.text} {self.unit}"

    def says(self, *concepts: str) -> bool:
        return not concepts_in(f"{self.text[:200]} ; {self.unit[:200]}").isdisjoint(concepts)

    @property
    def is_aside(self) -> bool:
        """Columns such as `Error (mV)` and `Gray (hex)` have a unit, and are not the values."""
        of_values = self.says("value", "code")
        in_volts = self.says("volt", "millivolt", "voltage")
        return (
            self.says(*_NEVER_VALUES)
            or (self.says("register") and not of_values)
            or (self.says("input", "counter") and not (of_values or in_volts or self.says("ratio")))
            or self.text == "#"
        )

    def is_named(self, name: str) -> bool:
        spellings = (self.text, self.text + self.unit, self.unit + self.text)
        return _bare(name) in map(_bare, spellings)


class Table(NamedTuple):
    """A sheet, cut at its heading row. With no such row, `headings` is empty."""

    sheet: Sheet
    headings: list[Heading]
    rows: list[Row]


Fits = Callable[[list[Heading]], bool]


def find_table(
    sheet: Sheet,
    data_start: int,
    fits: Fits,
    is_data: Callable[[Row], bool] = lambda _: False,
    *,
    any_row: bool = False,
) -> Table:
    """Only the nearest row of words above the data can be its heading, unless `any_row` may."""
    rows = sheet.rows
    nearby = reversed(range(max(0, data_start - _LONGEST_SEARCH), data_start))
    for index in (at for at in nearby if _could_head(rows[at]) and not is_data(rows[at])):
        above = rows[index - 1] if index and rows[index - 1].line >= rows[index].line - 1 else None
        for headings in _readings(above, rows[index]):
            if fits(headings):
                return Table(sheet, headings, rows[index + 1 :])
        if not (any_row or any(map(is_number, rows[index].cells))):  # with one, it may be data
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
