"""What gamma tables and responses share: the file, the choice of sheet, and commas."""

import re
from collections.abc import Callable

from imagegen.findings import checks
from imagegen.findings.finding import input_error
from imagegen.findings.wording import listing, quote, suggest
from imagegen.inputs.grid import MAX_TABLE_BYTES, Row, Sheet, read_csv
from imagegen.inputs.tree import Node
from imagegen.inputs.workbook import ZIP_MARK, read_workbook
from imagegen.spec.document import Spec

_DECIMALS = re.compile(r"[0-9]+ ?(V|%)?")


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
        cure = f"name one: `{node.key}: {{file: {file.path.name}, sheet: '{filled[0].name}'}}`"
        raise input_error(checks.TABLE_AMBIGUOUS, file_node(node).place, message, cure)
    return (filled or visible)[0]


def refuse_split_decimals(sheet: Sheet, rows: list[Row], width: int, columns: list[int]) -> None:
    """`OUT1,15,1` in a comma-separated file may be 15.1 V. `columns` should hold fractions."""
    if sheet.separator != ",":
        return
    for column in columns:
        has_points = any("." in row.cell(column) for row in rows)
        for row in rows:
            could_join = row.cell(column).isdigit() and _DECIMALS.fullmatch(row.cell(column + 1))
            if could_join and (len(row.cells) > width or not has_points):
                joined = quote(f"{row.cell(column)},{row.cell(column + 1)}")
                message = f"{joined} could be two cells, or one number with a decimal comma"
                cure = "save the table with semicolons, or write the volts with a decimal point"
                raise input_error(checks.TABLE_AMBIGUOUS, sheet.place(row, column), message, cure)


def _fold(text: str) -> str:
    return " ".join(text.casefold().split())
