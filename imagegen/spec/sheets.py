"""What gamma tables and responses share: the file, the choice of sheet, and the heading row."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import input_error
from imagegen.findings.wording import listing, quote, suggest
from imagegen.inputs.grid import MAX_TABLE_BYTES, Row, Sheet, read_csv
from imagegen.inputs.numbers import MILLI, is_number
from imagegen.inputs.tree import Node
from imagegen.inputs.workbook import ZIP_MARK, read_workbook
from imagegen.spec.document import Spec

_VOLT_WORDS = {"v", "volt", "volts", "voltage", "voltages", "vout", "vrms", "vcell"}
_MILLIVOLT_WORDS = {"mv", "millivolt", "millivolts", "mvrms"}
# Columns such as `Error (mV)` have a unit, and are not the values.
_ASIDE_WORDS = {
    *("error", "err", "tolerance", "tol", "delta", "diff", "difference", "deviation", "step"),
    *("min", "max", "margin", "offset", "ripple", "lsb", "note", "notes", "comment", "color"),
}

_UNIT_OR_RULE = re.compile(r"[(\[]?(m?v|%|cd/m.{1,2}|nits|hex|dec|[-=]*)[)\]]?", re.IGNORECASE)


class Heading(NamedTuple):
    column: int
    text: str

    @property
    def words(self) -> set[str]:
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=mV\b)", " ", self.text)
        return set(re.findall(r"[^\W\d_]+|%", spaced.lower()))

    @property
    def is_aside(self) -> bool:
        return bool(self.words & _ASIDE_WORDS)

    @property
    def volts_unit(self) -> Fraction | None:
        """What a bare number under this heading is worth in volts, if it is one of volts."""
        if self.words & _MILLIVOLT_WORDS:
            return MILLI
        return Fraction(1) if self.words & _VOLT_WORDS else None


def file_node(node: Node) -> Node:
    return node["file"] if node.entries else node


def is_readable(node: Node) -> bool:
    """Whether a `table` or `response` is stated, with nothing in it reported already."""
    return file_node(node).text is not None and not any(n.rejected for n in node.entries.values())


def open_sheet(spec: Spec, node: Node, has_data: Callable[[Sheet], bool]) -> Sheet:
    """The sheet that the spec names, or else the only one that has such data."""
    file = spec.read_input(file_node(node), MAX_TABLE_BYTES)
    sheets = read_workbook(file) if file.data.startswith(ZIP_MARK) else [read_csv(file)]
    if (wanted := node["sheet"].text) is not None:
        for sheet in sheets:
            if _fold(sheet.name) == _fold(wanted):
                return sheet
        names = [sheet.name for sheet in sheets if sheet.name]
        cure = f"its sheets are {listing(map(quote, names))}" if names else "delete `sheet`"
        message = f"{file.path.name} has no sheet {quote(wanted)}"
        raise input_error(
            checks.TABLE_LAYOUT, node["sheet"].place, message, suggest(wanted, names, cure)
        )
    visible = [sheet for sheet in sheets if sheet.rows and not sheet.hidden]
    if not visible:
        message = f"{file.path.name} has no rows"
        raise input_error(checks.TABLE_LAYOUT, file.place, message, "check that it was saved")
    filled = [sheet for sheet in visible if has_data(sheet)]
    if len(filled) > 1:
        message = f"the values could be on sheet {listing((quote(s.name) for s in filled), 'or')}"
        cure = f"name one: `{node.key}: {{file: {file.path.name}, sheet: {filled[0].name}}}`"
        raise input_error(checks.TABLE_AMBIGUOUS, file_node(node).place, message, cure)
    return (filled or visible)[0]


def find_headings(above: list[Row], fits: Callable[[list[Heading]], bool]) -> list[Heading]:
    """The nearest row above the data that fits, joined to a row of units under it."""
    units = Row(0, [])
    for row in reversed(above):
        if not units.cells and all(_UNIT_OR_RULE.fullmatch(cell) for cell in row.cells):
            units = row
        elif len(row.cells) > 1 and fits(headings := _headings(row, units)):
            return headings
    headings = _headings(Row(0, []), units)
    return headings if fits(headings) else []


def _headings(names: Row, units: Row) -> list[Heading]:
    columns = range(max(len(names.cells), len(units.cells)))
    return [Heading(at, f"{names.cell(at)} {units.cell(at).strip('-=')}".strip()) for at in columns]


def is_named(heading: Heading, name: str) -> bool:
    return _bare(heading.text) == _bare(name)


def named_column(node: Node, headings: list[Heading], above: list[Row]) -> Heading:
    wanted = node.text or ""
    matches = [heading for heading in headings if is_named(heading, wanted)]
    if len(matches) > 1:
        message = f"the table has {len(matches)} columns headed {quote(wanted)}"
        raise input_error(checks.TABLE_AMBIGUOUS, node.place, message, "give each its own heading")
    if not matches:
        texts = [cell for row in above[-2:] for cell in row.cells if cell]
        cure = suggest(wanted, texts, "copy its heading from the table")
        raise input_error(
            checks.TABLE_LAYOUT, node.place, f"no column is headed {quote(wanted)}", cure
        )
    return matches[0]


def refuse_split_decimals(sheet: Sheet, rows: list[Row], width: int, columns: list[int]) -> None:
    """`OUT1,15,1` in a comma-separated file may be 15.1 V. `columns` should hold fractions."""
    if sheet.separator != ",":
        return
    for row in rows:
        for column in columns:
            if not (row.cell(column).isdigit() and is_number(row.cell(column + 1))):
                continue
            if "." in row.cell(column + 1):
                continue
            if len(row.cells) > width or not any("." in other.cell(column) for other in rows):
                joined = quote(f"{row.cell(column)},{row.cell(column + 1)}")
                message = f"{joined} could be two cells, or one number with a decimal comma"
                cure = "save the table with semicolons, or write the volts with a decimal point"
                raise input_error(checks.TABLE_AMBIGUOUS, sheet.place(row, column), message, cure)


def _fold(text: str) -> str:
    return " ".join(text.casefold().split())


def _bare(text: str) -> str:
    return re.sub(r"[\s()\[\]]", "", text.casefold())
