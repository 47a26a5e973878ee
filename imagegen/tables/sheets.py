"""What all kinds of table share: the file and its code page, the choice of sheet, and commas."""

import json
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import Place, input_error
from imagegen.findings.wording import listing, quote, suggest
from imagegen.inputs.files import InputFile, Text, decode, is_unicode
from imagegen.inputs.tree import Node
from imagegen.tables.grid import Row, Sheet, read_csv
from imagegen.tables.headings import Heading, concepts_in
from imagegen.tables.vocabulary import CODE_PAGES
from imagegen.tables.workbook import is_workbook, read_workbook

_DECIMALS = re.compile(r"[0-9]+ ?(V|%)?")
_SAMPLE_CELLS = 200


class Request(NamedTuple):
    """A file's sheets, and what a spec says about them under `table`, `response` and so on."""

    file: InputFile
    sheets: list[Sheet]
    node: Node

    @property
    def place(self) -> Place:
        return self._file_node.place

    @property
    def _file_node(self) -> Node:
        return self.node["file"] if self.node.entries else self.node

    def stating(self, **keys: object) -> str:
        """The spec's text with these keys added, for a cure."""
        if not self.node.key:
            return " ".join(
                f"`--{key} {json.dumps(v, ensure_ascii=False)}`" for key, v in keys.items()
            )
        stated = {key: node.plain() for key, node in self.node.entries.items()}
        stated = {"file": self._file_node.text} | stated
        if self._file_node.place.file != self.node.place.file:  # inherited, and relative to that
            del stated["file"]
        pairs = (stated | keys).items()
        text = ", ".join(f"{key}: {json.dumps(v, ensure_ascii=False)}" for key, v in pairs)
        return f"`{self.node.key}: {{{text}}}`"

    def heading_named(self, key: str, headings: list[Heading]) -> Heading:
        node = self.node[key]
        wanted = node.text or ""
        matches = [heading for heading in headings if heading.is_named(wanted)]
        if len(matches) == 1:
            return matches[0]
        names = [name_of(one, headings) for one in matches or headings if one.text]
        if matches:
            message = f"the table has {len(matches)} {key}s headed {quote(wanted)}"
            cure = f"name it in full, as {self.stating(**{key: names[0]})}"
            cure = "rename one of them" if len(set(names)) < len(names) else cure
            raise input_error(checks.TABLE_AMBIGUOUS, node.place, message, cure)
        cure = f"its {key}s are {listing(map(quote, names[:12]))}" if names else f"delete `{key}`"
        message = f"no {key} is headed {quote(wanted)}"
        raise input_error(checks.TABLE_LAYOUT, node.place, message, suggest(wanted, names, cure))


def request_of_options(file: InputFile, **options: str | None) -> Request:
    """For a table that a command names, and not a spec."""
    stated = {"file": file.path.name} | {key: one for key, one in options.items() if one}
    node = Node({key: Node(text, file.place) for key, text in stated.items()}, file.place)
    return Request(file, read_sheets(file), node)


def name_of(heading: Heading, among: list[Heading]) -> str:
    """What a spec calls it."""
    is_alone = sum(other.is_named(heading.text) for other in among) == 1
    return heading.text if is_alone else heading.whole


def read_sheets(file: InputFile, expected: tuple[str, ...] = ()) -> list[Sheet]:
    """`expected` has names from the spec, which tell a text file's code page best."""
    if is_workbook(file):
        return read_workbook(file)
    return [read_csv(file, Text(str(file.path), _decoded(file.data, expected)))]


def _decoded(data: bytes, expected: Iterable[str]) -> str:
    """A code page is the right one if it turns the bytes into words that we know."""

    def sense(text: str) -> tuple[int, int]:
        words = re.findall(r"\w+", text)
        cells = [*dict.fromkeys(word for word in words if not word.isascii())][:_SAMPLE_CELLS]
        return sum(name in text for name in expected), sum(map(bool, map(concepts_in, cells)))

    readings = [decode(data)]
    for page in () if is_unicode(data) else CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings.append(decode(data.decode(page).encode()))
    return max(readings, key=sense) if len(readings) > 1 else readings[0]


def choose_sheet(request: Request, has_data: Callable[[Sheet], bool]) -> Sheet:
    """The sheet that the spec names, or else the only one that has such data."""
    file, sheets, node = request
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
        cure = f"name one, as in {request.stating(sheet=filled[0].name)}"
        raise input_error(checks.TABLE_AMBIGUOUS, request.place, message, cure)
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
