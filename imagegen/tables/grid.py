"""Sheets of trimmed text cells, and a CSV or TSV file as one."""

import csv
import io
import itertools
import re
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import InputError, Place, input_error
from imagegen.inputs.files import MEBIBYTE, InputFile, Text
from imagegen.inputs.numbers import is_number

MAX_TABLE_BYTES = 4 * MEBIBYTE
MAX_ROWS = 10_000
MAX_COLUMNS = 256
MAX_CELLS = 200_000

_SEPARATORS = "\t;|,"  # the comma comes last: it may be a decimal mark
_SAMPLE_ROWS = 200
_FULL_WIDTH = {point: point - 0xFEE0 for point in range(0xFF01, 0xFF5F)}
_FORCED_TEXT = re.compile(r"""="(.*)"|'(.*?)'?|"(.*)\"""")  # ways to keep `1E2` from turning 100


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    """Rows that are not blank. A text file is one sheet, with its `text` and `separator`."""

    file: str
    rows: list[Row]
    name: str = ""
    hidden: bool = False
    text: Text | None = None
    separator: str = ""
    unformatted: frozenset[tuple[int, int]] = frozenset()  # numbers whose format is not known
    turned_from: "Sheet | None" = None  # whose columns are these rows, and rows these columns

    def turned(self, rows: list[Row]) -> "Sheet":
        """Some of its rows as columns."""
        width = max(len(row.cells) for row in rows)
        columns = [Row(at + 1, [row.cell(at) for row in rows]) for at in range(width)]
        return Sheet(self.file, columns, self.name, turned_from=self._replace(rows=rows))

    def is_unformatted(self, row: Row, column: int) -> bool:
        if source := self.turned_from:
            return source.is_unformatted(source.rows[column], row.line - 1)
        return (row.line, column) in self.unformatted

    def place(self, row: Row, column: int = 0) -> Place:
        if source := self.turned_from:
            return source.place(source.rows[column], row.line - 1)
        if self.text is None:
            excerpt = f"[{self.name}] {' | '.join(row.cells)}"
            return Place(self.file, row.line, column + 1, 0, excerpt)
        line, start = self.text.lines[row.line - 1], 0
        for cell in row.cells[:column]:
            after = line.find(cell, start) + len(cell) if cell in line[start:] else start
            start = line.find(self.separator, after) + 1 or len(line)
        start = max(start, line.find(row.cell(column), start))
        return self.text.place(row.line, start + 1, max(1, len(row.cell(column))))


def make_row(line: int, cells: list[str]) -> Row:
    trimmed = [_trim(cell) for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return Row(line, trimmed)


def too_many_cells(place: Place) -> InputError:
    message = f"the table is over {MAX_ROWS} rows, {MAX_COLUMNS} columns or {MAX_CELLS} cells"
    return input_error(checks.INPUT_LIMIT, place, message, "move it to a file of its own")


def read_csv(file: InputFile, text: Text) -> Sheet:
    if "\0" in text.content:
        message = f"{file.path.name} is neither text nor a workbook"
        raise input_error(checks.UNREADABLE_FILE, file.place, message, "save it as CSV or XLSX")
    if len(text.lines) > MAX_ROWS + 1 or max(map(text.content.count, _SEPARATORS)) > MAX_CELLS:
        raise too_many_cells(file.place)
    declared = re.fullmatch(r'"?sep=([\t;|,])"?[;,\s]*', text.lines[0], re.IGNORECASE)  # Excel's
    separator = declared[1] if declared else _find_separator(text)
    rows = _split(text, separator)
    swallowed = text.lines[rows[-1].line - 1 :] if rows else []
    if (
        any(line.strip(_SEPARATORS + " ") for line in swallowed[1:])
        and "".join(swallowed).count('"') % 2
    ):
        raise _open_quote(text, rows[-1].line)
    if any(len(row.cells) > MAX_COLUMNS for row in rows):
        raise too_many_cells(file.place)
    return Sheet(text.file, rows, text=text, separator=separator)


def _open_quote(text: Text, line: int) -> InputError:
    message, cure = "a cell on this line never ends", "close its quote, or save the table again"
    return input_error(checks.SYNTAX, text.place(line), message, cure)


def _trim(cell: str) -> str:
    cell = " ".join(cell.translate(_FULL_WIDTH).split())
    forced = _FORCED_TEXT.fullmatch(cell)
    return "".join(forced.groups(default="")).strip() if forced else cell


def _split(text: Text, separator: str, limit: int | None = None) -> list[Row]:
    reader = csv.reader(io.StringIO(text.content), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in itertools.islice(reader, limit):
            rows.append(make_row(line, cells))
            line = reader.line_num + 1
    except csv.Error:
        raise _open_quote(text, line) from None
    return [row for row in rows if row.cells]


def _find_separator(text: Text) -> str:
    """The first separator that splits most of the rows into cells with a number among them."""

    def is_data(row: Row) -> bool:
        padded = row.cells[0].endswith((",", ";"))  # a tab after the real separator
        return len(row.cells) > 1 and not padded and any(map(is_number, row.cells[:MAX_COLUMNS]))

    scores = {s: sum(map(is_data, _split(text, s, _SAMPLE_ROWS))) for s in _SEPARATORS}
    best = max(scores.values())
    if best == 0:  # no numbers to go by; or columns lined up with spaces
        return next((separator for separator in _SEPARATORS if separator in text.content), " ")
    return next(separator for separator, score in scores.items() if 2 * score > best)
