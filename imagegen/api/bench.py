"""An engineer's jobs on a board. None of them writes nonvolatile memory."""

from collections.abc import Mapping
from pathlib import Path

from imagegen.api.arguments import PathName, optional_path
from imagegen.api.boards import (
    byte_order_of,
    check_levels,
    eeprom_named,
    layout_of,
    options_of,
    part_named,
    supply_of,
)
from imagegen.bench.board import probe_board
from imagegen.bench.copies import Copies
from imagegen.bench.report import Probing
from imagegen.buses.protocol import Bus
from imagegen.design.compiler import load_design
from imagegen.findings.finding import UsageError
from imagegen.inputs.numbers import Volts
from imagegen.parts.board import Board
from imagegen.parts.model import ExternalEeprom
from imagegen.plan.exits import Exit
from imagegen.planners.plans import preview_plan, read_plan
from imagegen.station import jobs
from imagegen.station.fixture import Bksel, Fixture
from imagegen.station.result import Result
from imagegen.station.session import Session


def probe(
    spec: PathName | None = None,
    bus: Bus | str | int | None = None,
    *,
    bksel: Bksel | None = None,
    trace: PathName | None = None,
) -> Probing:
    """Name the parts on a bus; and with a spec, try each choice that this board lets us try."""
    if bus is None:
        raise UsageError("name the bus to probe")
    design = None if spec is None else load_design(Path(spec))
    return probe_board(Fixture(bus, bksel, trace=optional_path(trace)), design)


def preview(
    spec: PathName,
    bus: Bus | str | int,
    *,
    bksel: Bksel | None = None,
    bank: int | None = None,
    codes: Mapping[str, int | str] | None = None,
    volts: Mapping[str, Volts] | None = None,
    trace: PathName | None = None,
) -> Result:
    """Show a bank, by default the spec's first, through the registers alone."""
    design = load_design(Path(spec))
    shown = min(design.banks) if bank is None else bank
    if shown not in design.banks:
        raise UsageError(f"the spec has no bank {bank}")
    fixture = Fixture(bus, bksel, trace=optional_path(trace))
    session = Session("preview", preview_plan(design, shown), fixture, codes or {}, volts or {})
    return session.perform(jobs.preview)


def read_unit(
    part: str,
    bus: Bus | str | int,
    *,
    bksel: Bksel | None = None,
    bank: int | None = None,
    a0: int = 0,
    vs: Volts | None = None,
    refh: Volts | None = None,
    refl: Volts | None = None,
    chip: str | None = None,
    ea0: int | None = None,
    ea1: int | None = None,
    identify: bool = True,
    save_spec: PathName | None = None,
    save_sim: PathName | None = None,
    byte_order: str | None = None,
    read_again: str | None = None,
    acquire_wait: str | None = None,
    trace: PathName | None = None,
) -> Result:
    """Read a unit's codes, writes left and lock; and save it, to a new file, if asked."""
    check_levels(a0=a0, ea0=ea0, ea1=ea1)
    board = Board(part_named(part), a0)
    if (chip, ea0, ea1, byte_order) != (None,) * 4:
        if chip is None or ea1 is None or not isinstance(board.part.storage, ExternalEeprom):
            raise UsageError("--chip and --ea1 go together, for a part with an external EEPROM")
        layout = layout_of(eeprom_named(chip), ea0, ea1)
        board = board._replace(layout=layout._replace(byte_order=byte_order_of(byte_order)))
    options = options_of(read_again, acquire_wait)._replace(identify=identify)
    plan = read_plan(board, supply_of(board.part, vs, refh, refl), options)
    copies = Copies(plan, options, optional_path(save_spec), optional_path(save_sim))

    def job(session: Session) -> Exit:
        session.notes += copies.save(session.result(jobs.look(session)))
        return Exit.DONE

    return Session("read", plan, Fixture(bus, bksel, bank, optional_path(trace))).perform(job)
