"""Step one: where the channels stand. They run down a column, down several, or across a row."""

from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import input_error
from imagegen.inputs.numbers import is_number
from imagegen.tables.cells import is_value
from imagegen.tables.grid import Row, Sheet
from imagegen.tables.headings import Fits, Heading, Table, find_table

FEWEST_ACROSS = 3


class Names(NamedTuple):
    """What a table needs to know of a part's channels."""

    part: str
    find: Callable[[str], str | None]  # a channel's own name, from any of its names
    is_tap: Callable[[str], bool]  # a channel, what looks like one, or a tap that the board sets
    is_skipped: Callable[[str], bool]


class Block(NamedTuple):
    """Channels down the rows of a sheet, and the columns that belong to them."""

    sheet: Sheet
    name_columns: list[int]  # several, where a row gives both a channel's names
    named: list[Row]
    columns: range
    labels: list[Heading] | None = None  # where the channels ran across: what heads each row

    @property
    def key(self) -> str:
        """The spec's key for choosing among the values."""
        return "column" if self.labels is None else "row"

    def name(self, row: Row) -> str:
        return row.cell(self.name_columns[0])

    def table(self, fits: Fits, *, any_row: bool = False) -> Table:
        def ours(headings: list[Heading]) -> list[Heading]:
            return [one for one in headings if one.column in self.columns]

        start = self.sheet.rows.index(self.named[0])
        if self.labels is not None:
            return Table(self.sheet, self.labels * fits(self.labels), self.sheet.rows[start:])
        table = find_table(
            self.sheet, start, lambda found: fits(ours(found)), self._is_data, any_row=any_row
        )
        return table._replace(headings=ours(table.headings))

    def _is_data(self, row: Row) -> bool:
        """Such as a row of AVDD or VCOM above the first channel, which is no heading."""
        cells = [row.cell(at) for at in self.columns if is_value(self.named[0].cell(at))]
        is_alike = all(is_value(cell) or cell in ("", "-") for cell in cells)
        is_titled = Heading(0, self.name(row)).says("name", "counter")
        return is_alike and any(map(is_value, cells)) and bool(self.name(row)) and not is_titled


def has_values(sheet: Sheet, names: Names) -> bool:
    return any(_count(row, names) >= FEWEST_ACROSS for row in sheet.rows) or any(
        _count(row, names) and any(map(is_value, row.cells)) for row in sheet.rows
    )


def find_blocks(sheet: Sheet, names: Names) -> list[Block]:
    counts = Counter(
        at for row in sheet.rows for at, cell in enumerate(row.cells) if names.is_tap(cell)
    )
    most = max(counts.values(), default=0)
    strips = [
        at
        for at, row in enumerate(sheet.rows)
        if _count(row, names) >= max(FEWEST_ACROSS, most + 1, 2 * sum(map(is_number, row.cells)))
    ]
    if strips and (blocks := _across(sheet, strips, names)):
        return blocks
    # A remark that names a channel makes no column of names.
    columns = [column for column, count in counts.most_common() if 2 * count > most]
    if not columns or (most == 1 and len(columns) > 2):
        message = f"no column names the {names.part}'s channels, and no row with values under it"
        cure = "name each channel like OUT3 or DAC_3, or add the table's names to `wiring`"
        raise input_error(checks.TABLE_LAYOUT, sheet.place(sheet.rows[0]), message, cure)
    return _down(sheet, columns, names)


def _count(row: Row, names: Names) -> int:
    return len({cell for cell in row.cells if names.is_tap(cell)})


def _down(sheet: Sheet, columns: list[int], names: Names) -> list[Block]:
    """Columns that name the same channels are one block. Others stand side by side."""
    groups: list[tuple[list[int], set[str | None]]] = []
    for column in columns:
        channels = {names.find(row.cell(column)) for row in sheet.rows} - {None}
        if group := next((one for one in groups if one[1] & channels), None):
            group[0].append(column)
        else:
            groups.append(([column], channels))
    sides = sorted((group for group, _ in groups), key=min)
    width = max(len(row.cells) for row in sheet.rows)
    named = [[row for row in sheet.rows if names.is_tap(row.cell(side[0]))] for side in sides]
    values_follow = any(any(map(is_value, row.cells[max(sides[-1]) + 1 :])) for row in named[-1])
    cuts = [min(side) for side in sides[1:]] if values_follow else [max(s) + 1 for s in sides[:-1]]
    spans = (range(*ends) for ends in pairwise([0, *cuts, width]))
    return [Block(sheet, *block) for block in zip(sides, named, spans, strict=True)]


def _across(sheet: Sheet, strips: list[int], names: Names) -> list[Block]:
    """Each row of names, with the rows of values under it, turned so that the names run down."""
    blocks = []
    for start, stop in pairwise([*strips, len(sheet.rows)]):
        head = sheet.rows[start]
        taps = [at for at, cell in enumerate(head.cells) if names.is_tap(cell)]
        rows = [r for r in sheet.rows[start + 1 : stop] if any(is_value(r.cell(at)) for at in taps)]
        if not rows:
            continue  # the other names of the channels below, or a remark
        # Left of the names are each row's labels; a number there may be some other signal.
        ends = (at for at in range(1, taps[0]) if all(is_number(row.cell(at)) for row in rows))
        first = next(ends, taps[0])
        units = [at for at, cell in enumerate(head.cells) if Heading(at, cell).says("unit")]
        labels = [
            Heading(
                at,
                " ".join(filter(None, (row.cell(c) for c in range(first) if c not in units))),
                " ".join(map(row.cell, units)),
            )
            for at, row in enumerate(rows, 1)
        ]
        turned = sheet.turned([head, *rows])
        turned = turned._replace(rows=[r for r in turned.rows[first:] if r.line - 1 not in units])
        named = [row for row in turned.rows if names.is_tap(row.cell(0))]
        blocks.append(Block(turned, [0], named, range(len(rows) + 1), labels))
    return blocks
