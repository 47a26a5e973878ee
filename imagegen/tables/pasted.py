"""Text from a PDF has only spaces between its cells, so nothing says which column a word is in."""

from imagegen.findings import checks
from imagegen.findings.finding import InputError, input_error
from imagegen.tables.cells import is_value
from imagegen.tables.grid import Row, Sheet
from imagegen.tables.headings import Heading
from imagegen.tables.layout import Names

_DASHES = ("-", "--", "---", "\u2013", "\u2014")


def lined_up(sheet: Sheet, names: Names) -> Sheet:
    """Under Min, Typ and Max, the name anchors each row. Elsewhere, rows must be alike."""
    if sheet.separator != " ":
        return sheet
    rows, has_limits, expected = [], False, None
    for row in sheet.rows:
        taps = [at for at, cell in enumerate(row.cells) if names.is_tap(cell)]
        values = [at for at, cell in enumerate(row.cells) if is_value(cell)]
        row = row if values else _with_units_joined(row)
        if not values and (heading := _from_min_on(row)):
            row, has_limits = Row(row.line, ["", "", *heading]), True
        elif values and len(taps) == 1 and not names.is_skipped(row.cells[taps[0]]):
            found = _values_after(row, taps[0])
            if found:  # a remark that names a channel has none
                expected = 3 if has_limits else expected or found
                if found != expected:
                    raise _gap(sheet, row, taps[0], found, expected)
            row = _anchored(row, taps[0]) if has_limits and found else row
        elif values and has_limits:
            row = _anchored(row, taps[0] if taps else max(values[0] - 1, 0))
        rows.append(row)
    return sheet._replace(rows=rows)


def _with_units_joined(row: Row) -> Row:
    """`Typ (V)` is one heading; but a row of units alone stays as it is."""
    cells: list[str] = []
    for cell in row.cells:
        if cells and cell.startswith(("(", "[")) and cells[-1][-1:].strip(")]-"):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return Row(row.line, cells)


def _from_min_on(row: Row) -> list[str]:
    cells = row.cells
    for at in range(len(cells) - 2):
        three = zip(cells[at:], ("min", "typ", "max"), strict=False)
        if all(Heading(0, cell).says(word) for cell, word in three):
            return cells[at:]
    return []


def _values_after(row: Row, name: int) -> int:
    after = [is_value(cell) or cell in _DASHES for cell in row.cells[name + 1 :]]
    return [*after, False].index(False)


def _anchored(row: Row, name: int) -> Row:
    after = ("-" if cell in _DASHES else cell for cell in row.cells[name:])
    return Row(row.line, [" ".join(row.cells[:name]), *after])


def _gap(sheet: Sheet, row: Row, name: int, found: int, expected: int) -> InputError:
    message = f"only spaces part the cells, and this row has {found} values in place of {expected}"
    cure = "put a dash in each empty cell, or save the table from a spreadsheet"
    return input_error(checks.TABLE_AMBIGUOUS, sheet.place(row, name), message, cure)
