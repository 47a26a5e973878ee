"""Step two: which columns hold the values, and in what unit. That takes good evidence.

The spec's word comes first, then a heading's, then a column of units, and last the cells' own.
"""

import re
from itertools import pairwise
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import InputError, input_error
from imagegen.findings.wording import listing, quote
from imagegen.tables.cells import Unit, is_value, own_unit
from imagegen.tables.grid import Row
from imagegen.tables.headings import Heading, Table
from imagegen.tables.layout import Block
from imagegen.tables.sheets import Request, name_of

_DITTO = ("", '"', "\u3003", "\u2191", "-")
_ONE_BYTE = re.compile(r"\b([ml]sb|(high|low|upper|lower) byte)\b", re.IGNORECASE)


class Column(NamedTuple):
    heading: Heading
    unit: Unit | None  # None where each row's unit says it
    row_units: dict[int, str] | None = None  # by line, from a `Unit` column
    limits: tuple[int, int] | None = None  # the Min and Max beside a Typ

    @property
    def at(self) -> int:
        return self.heading.column

    @property
    def is_code(self) -> bool:
        return self.unit is not None and self.unit.is_code

    def unit_in(self, row: Row) -> Unit | None:
        named = _unit_named((self.row_units or {}).get(row.line, ""))
        return named if named and (named.is_code or not self.is_code) else self.unit


def unit_of_heading(heading: Heading) -> Unit | None:
    says, text = heading.says, heading.whole.lower()
    is_of_something = re.search(r"[/*\u00d7]|\bx\b|\bof\b", text)
    base = re.search(r"(?:\bof |\bto |/ *)(?:the )?([a-z_]*(?:vdd|vcom|ref)\w*)", text)
    if base and says("percent", "ratio") and not Heading(0, base[1]).says("supply"):
        return None  # of half the supply, say
    if says("percent"):
        words = re.sub(r"[\W\d]|per ?cent", "", text)  # `Duty (%)` is a share of something else
        is_ours = not words or says("supply", "ratio", "volt", "voltage", "value", "typ")
        return Unit.PERCENT if is_ours and not says("reference", "transmittance") else None
    if says("reference") and (re.search(r"/ *v?ref", text) or says("ratio")):
        return None
    if says("ratio") or re.search(r"\bv */ *v\b", text) or _is_per_supply(heading, is_of_something):
        return Unit.RATIO
    if says("millivolt", "volt", "voltage"):
        return Unit.MV if says("millivolt") else Unit.V
    if says("code", "decimal", "hex"):
        return Unit.HEX if says("hex", "hex suffix") else Unit.CODE
    return None


def _is_per_supply(heading: Heading, operator: re.Match[str] | None) -> bool:
    """`V/AVDD` and `x AVDD`, and not `Supply / V`."""
    return bool(operator and Heading(0, operator.string[operator.start() :]).says("supply"))


def find_columns(request: Request, block: Block) -> tuple[Table, list[Column]]:
    """The columns that are read. Several must agree."""
    other_key = "row" if block.key == "column" else "column"
    if request.node[other_key].stated:
        way = "down a column" if block.key == "column" else "across a row"
        message = f"the channels run {way} here, so `{other_key}` chooses nothing"
        cure = f"write `{block.key}` in place of `{other_key}`"
        raise input_error(checks.TABLE_LAYOUT, request.node[other_key].key_place, message, cure)
    reader = _Reader(request, block)
    return reader.named() if request.node[block.key].text else reader.unnamed()


class _Reader:
    def __init__(self, request: Request, block: Block) -> None:
        self._request, self._block = request, block
        stated = (request.node["unit"].text or "").lower()
        self._unit = next((unit for unit in Unit if unit.value.lower() == stated), None)

    def named(self) -> tuple[Table, list[Column]]:
        block, name = self._block, self._request.node[self._block.key].text or ""

        def has_it(headings: list[Heading]) -> bool:
            return any(one.is_named(name) for one in headings)

        def has_its_unit(headings: list[Heading]) -> bool:
            return any(one.is_named(name) and self._column(one, headings) for one in headings)

        tries = (block.table(has_its_unit), block.table(has_it), block.table(has_it, any_row=True))
        table = next((one for one in tries if one.headings), None) or self._plain_table()
        free = [one for one in table.headings if one.column not in block.name_columns]
        is_there = any(one.is_named(name) for one in free)
        offered = free if is_there else [one for one in free if self._has_values(one)]
        heading = self._request.heading_named(block.key, offered)
        if column := self._column(heading, table.headings):
            return table, [column]
        raise self._no_unit(table, [heading])

    def unnamed(self) -> tuple[Table, list[Column]]:
        table = self._block.table(lambda found: bool(self._typical(found)), any_row=True)
        if typical := self._typical(table.headings):
            table = self._with_units(table)
            typical = self._typical(table.headings)
            columns = [self._column(one, table.headings) for one in typical]
            codes = [one for one in self._headed(table.headings) if one.is_code]
            if not (all(columns) or codes):
                raise self._no_unit(table, typical)
            return table, list({c.at: c for c in (*columns, *codes) if c}.values())
        table = self._block.table(lambda found: bool(self._headed(found)))
        if table.headings:
            headed = self._headed(table.headings)
            if all(one.unit and one.unit.is_share for one in headed):
                volts = (one for one in self.spare(table) if self._own_unit(one) is Unit.V)
                headed = [Column(one, Unit.V) for one in volts] or headed
            return table, headed
        table = self._plain_table()
        spare = self.spare(table)
        if columns_ := [column for one in spare if (column := self._column(one, table.headings))]:
            return table, _without_shares(columns_)
        # A column whose every cell is blank or wrong still gets that said.
        blank = self._block.table(lambda found: bool(self._headed(found, even_empty=True)))
        if blank.headings and not spare:
            return blank, self._headed(blank.headings, even_empty=True)
        raise self._no_unit(table, spare)

    def spare(self, table: Table) -> list[Heading]:
        """The columns of numbers that nothing says are something else."""
        headed = {one.column: one for one in table.headings}
        headings = (headed.get(at, Heading(at, "")) for at in self._block.columns)
        return [
            one
            for one in headings
            if self._is_free(one) and self._has_values(one) and not self._counts(one)
        ]

    def _plain_table(self) -> Table:
        """Under the nearest row of words; with the one above, if that fills gaps."""
        whole = self._block.table(lambda found: all(o.text for o in found if self._has_values(o)))
        return whole if whole.headings else self._block.table(lambda _: True)

    def _with_units(self, table: Table) -> Table:
        """Min, Typ and Max may stand under a merged heading, with the unit there or beside it."""

        def says_the_unit(found: list[Heading]) -> bool:
            typical = self._typical(found)
            is_told_apart = len({one.whole for one in typical}) == len(typical) > 0
            return is_told_apart and all(self._column(one, found) for one in typical)

        fuller = self._block.table(says_the_unit, any_row=True)
        return fuller if fuller.headings and fuller.rows == table.rows else table

    def _typical(self, headings: list[Heading]) -> list[Heading]:
        return [one for one in headings if _limits(one, headings) and self._is_free(one)]

    def _headed(self, headings: list[Heading], *, even_empty: bool = False) -> list[Column]:
        found = [
            one
            for one in headings
            if unit_of_heading(one) and self._is_free(one) and (even_empty or self._has_values(one))
        ]
        if self._unit:  # it picks between volts and codes, too
            alike = [one for one in found if _fits(self._unit, one)]
            found = alike or found
        return _without_shares([c for one in found if (c := self._column(one, headings))])

    def _column(self, heading: Heading, headings: list[Heading]) -> Column | None:
        unit, limits = unit_of_heading(heading), _limits(heading, headings)
        if self._unit and unit and not _fits(self._unit, heading):
            message = (
                f"`unit` says {self._unit.value}, and the heading {quote(heading.whole)} does not"
            )
            cure = "delete `unit`, or correct the heading"
            raise input_error(
                checks.TABLE_AMBIGUOUS, self._request.node["unit"].place, message, cure
            )
        if unit and _is_exact(heading):
            return Column(heading, unit, None, limits)
        last = max((heading.column, *(limits or ())))
        units = next((h for h in headings if h.column == last + 1 and h.says("unit")), None)
        if unit is None:
            units = units or next((one for one in headings if one.says("unit")), None)
        row_units = self._row_units(units.column) if units else None
        unit = self._unit or unit or self._own_unit(heading)
        has_row_units = row_units and any(map(_unit_named, row_units.values()))
        return Column(heading, unit, row_units, limits) if unit or has_row_units else None

    def _row_units(self, column: int) -> dict[int, str]:
        """A merged cell, or a ditto mark, stands for the rows below it."""
        units, last = {}, ""
        for row in self._block.sheet.rows:
            last = last if row.cell(column) in _DITTO else row.cell(column)
            units[row.line] = last
        return {row.line: units[row.line] for row in self._block.named}

    def _own_unit(self, heading: Heading) -> Unit | None:
        units = set(map(own_unit, self._cells(heading)))
        if units == {Unit.V, Unit.RATIO}:
            return Unit.V
        is_other_share = units == {Unit.RATIO} and all(c[-1] == "%" for c in self._cells(heading))
        if is_other_share and heading.text and not unit_of_heading(heading._replace(unit="%")):
            return None
        return units.pop() if len(units) == 1 else None

    def _cells(self, heading: Heading) -> list[str]:
        cells = (row.cell(heading.column) for row in self._block.named)
        return [cell for cell in cells if cell not in ("", "-")]

    def _is_free(self, heading: Heading) -> bool:
        is_one_byte = _ONE_BYTE.search(heading.whole) and not heading.says("code")
        return not (heading.column in self._block.name_columns or heading.is_aside or is_one_byte)

    def _is_share(self, heading: Heading) -> bool:
        return heading.says("percent", "ratio") or "%" in "".join(self._cells(heading))

    def _has_values(self, heading: Heading) -> bool:
        return any(map(is_value, self._cells(heading)))

    def _counts(self, heading: Heading) -> bool:
        cells = self._cells(heading)
        if len(cells) < 3 or not all(cell.isascii() and cell.isdigit() for cell in cells):
            return False
        steps = {int(b[:9]) - int(a[:9]) for a, b in pairwise(cells)}
        return steps == {1}

    def _no_unit(self, table: Table, candidates: list[Heading]) -> InputError:
        block, place = self._block, self._block.sheet.place(self._block.named[0])
        if not candidates:
            message = f"no {block.key} beside the channels holds their values"
            cure = "head the values `Volts`, `mV`, `Code` or `Code (hex)`"
            return input_error(checks.TABLE_LAYOUT, place, message, cure)
        likeliest = max(candidates, key=lambda one: (one.says("value"), not self._is_share(one)))
        keys = {block.key: name_of(likeliest, table.headings)} if likeliest.text else {}
        if self._is_share(likeliest):
            message = f"{quote(likeliest.whole)} is a share, and not plainly one of the supply"
            cure = "give the taps in volts, in a column headed `Volts`"
            place = block.sheet.place(block.named[0], likeliest.column)
            return input_error(checks.TABLE_LAYOUT, place, message, cure)
        stating = self._request.stating(**keys, unit=likely_unit(self._cells(likeliest)).value)
        under = [quote(one.text) for one in candidates if one.text]
        values = f"the values under {listing(under, 'or')}" if under else "the values"
        message = f"nothing says whether {values} are volts or codes"
        cure = f"say so, as in {stating}; the units are V, mV, ratio, code and hex"
        place = block.sheet.place(block.named[0], likeliest.column)
        return input_error(checks.TABLE_LAYOUT, place, message, cure)


def spare_columns(request: Request, block: Block, table: Table) -> list[Heading]:
    return _Reader(request, block).spare(table)


def likely_unit(cells: list[str]) -> Unit:
    """Only ever proposed, in a cure."""
    if any(re.search("[A-Fa-fHhx]", cell) and own_unit(cell) in (None, Unit.HEX) for cell in cells):
        return Unit.HEX
    wholes = [int(whole[0]) for cell in cells if (whole := re.match("[0-9]{1,9}", cell))]
    largest = max(wholes, default=0)
    if largest == 0 or largest > 1023:
        return Unit.MV if largest else Unit.RATIO
    return Unit.V if largest <= 20 else Unit.CODE


def _unit_named(text: str) -> Unit | None:
    return unit_of_heading(Heading(0, text)) if text else None


def _is_exact(heading: Heading) -> bool:
    """`Voltage` and `Code` leave the unit open; `mV` and `Hex` don't."""
    return heading.says("volt", "millivolt", "percent", "ratio", "supply", "decimal", "hex")


def _fits(stated: Unit, heading: Heading) -> bool:
    unit = unit_of_heading(heading)
    if unit is None or stated is unit or (stated.is_share and unit.is_share):
        return True
    return stated.is_code == unit.is_code and not _is_exact(heading)


def _limits(heading: Heading, headings: list[Heading]) -> tuple[int, int] | None:
    """The Min and Max that go with a Typ: the nearest of each, Min first where two are as near."""
    if not heading.says("typ") or heading.says("min", "max"):
        return None
    ends = [
        sorted((abs(one.column - heading.column - side), one.column) for one in found)
        for side, word in ((-0.1, "min"), (0.1, "max"))
        if (
            found := [
                one
                for one in headings
                if one.says(word) and not one.says("load", "resistance", "error")
            ]
        )
    ]
    return (ends[0][0][1], ends[1][0][1]) if len(ends) == 2 else None


def _without_shares(columns: list[Column]) -> list[Column]:
    """Beside volts or codes, a share is only there for show."""
    return [one for one in columns if not (one.unit and one.unit.is_share)] or columns
