"""The station's jobs. Once it has its plan, each ends in a Result, never in an exception."""

from collections.abc import Callable, Mapping
from pathlib import Path

from imagegen.api.arguments import (
    PathName,
    check_levels,
    eeprom_named,
    layout_of,
    part_named,
    supply_of,
)
from imagegen.buses.protocol import Bus
from imagegen.buses.simulated import SimulatedBus
from imagegen.design.compiler import load_design
from imagegen.findings.finding import UsageError
from imagegen.inputs.numbers import Volts
from imagegen.parts.board import Board
from imagegen.parts.model import ExternalEeprom
from imagegen.plan.exits import Exit
from imagegen.plan.model import BURNING, JUDGING, LOOKING, Plan
from imagegen.planners.plans import preview_plan, read_plan
from imagegen.simulator.unit import Unit
from imagegen.station.copies import Copies
from imagegen.station.record import UnitLog
from imagegen.station.result import Result
from imagegen.station.runner import Stop
from imagegen.station.session import Bksel, Session


def burn(
    plan: Plan,
    bus: Bus | str | int,
    *,
    bksel: Bksel | None = None,
    bank: int | None = None,
    codes: Mapping[str, int | str] | None = None,
    volts: Mapping[str, Volts] | None = None,
    check: bool = False,
    serial: str | None = None,
    log: PathName | None = None,
    confirm: Callable[[Result], bool] | None = None,
) -> Result:
    """Bring a unit to the plan's spec, and read it back.

    `bus` is a name, as for `--bus`, or your own Bus. `bksel` is a command, or a function of the
    level. `codes` and `volts` hold per-unit values. If there is something to write, `confirm`
    first gets what was found; without it, nobody is asked.
    """

    def job(session: Session) -> Exit:
        run = session.start()
        run.execute(JUDGING)
        if check:
            return Exit.READY if run.changes else Exit.DONE
        if confirm and run.changes:
            shown = session.result(Exit.READY)
            if not confirm(shown):
                raise Stop(Exit.USAGE, "the burn was not confirmed")
            run = session.start()  # a unit can be swapped while a person reads the question
            run.execute(JUDGING)
            if session.result(Exit.READY) != shown:
                raise Stop(Exit.STATION_FAULT, "the unit changed while the question was open")

        def leave_a_trace() -> None:
            if session.log:
                session.log.started(session.result(Exit.READY))

        run.execute(BURNING, before_first_burn=leave_a_trace)
        return Exit.DONE

    unit_log = None if log is None else UnitLog(Path(log))
    action = "check" if check else "burn"
    return Session(
        action, plan, bus, bksel, bank, codes or {}, volts or {}, serial, unit_log
    ).perform(job)


def verify(
    plan: Plan,
    bus: Bus | str | int,
    *,
    bksel: Bksel | None = None,
    bank: int | None = None,
    codes: Mapping[str, int | str] | None = None,
    volts: Mapping[str, Volts] | None = None,
) -> Result:
    """Compare a unit's nonvolatile memory, its lock included, with the plan. Writes none."""
    return Session("verify", plan, bus, bksel, bank, codes or {}, volts or {}).perform(_look)


def preview(
    spec: PathName,
    bus: Bus | str | int,
    *,
    bksel: Bksel | None = None,
    bank: int | None = None,
    codes: Mapping[str, int | str] | None = None,
    volts: Mapping[str, Volts] | None = None,
) -> Result:
    """Show a bank, by default the spec's first, through the registers alone."""
    design = load_design(Path(spec))
    shown = min(design.banks) if bank is None else bank
    if shown not in design.banks:
        raise UsageError(f"the spec has no bank {bank}")

    def job(session: Session) -> Exit:
        session.start().execute(("identify", "preview"))
        return Exit.DONE

    plan = preview_plan(design, shown)
    return Session("preview", plan, bus, bksel, None, codes or {}, volts or {}).perform(job)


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
) -> Result:
    """Read a unit's codes, writes left and lock; and save it, to a new file, if asked."""
    check_levels(a0=a0, ea0=ea0, ea1=ea1)
    board = Board(part_named(part), a0)
    if (chip, ea0, ea1) != (None, None, None):
        if chip is None or ea1 is None or not isinstance(board.part.storage, ExternalEeprom):
            raise UsageError("--chip and --ea1 go together, for a part with an external EEPROM")
        board = board._replace(layout=layout_of(eeprom_named(chip), ea0, ea1))
    plan = read_plan(board, supply_of(board.part, vs, refh, refl), identifies=identify)
    copies = Copies(plan, *(None if path is None else Path(path) for path in (save_spec, save_sim)))

    def job(session: Session) -> Exit:
        copies.save(session.result(_look(session)))
        return Exit.DONE

    return Session("read", plan, bus, bksel, bank).perform(job)


def bus_time_ms(plan: Plan) -> float:
    """How long a burn of a blank unit keeps the simulator's bus, waits included."""
    unit = Unit(plan.board)
    codes = {word.channel: sum(word.per_unit) // 2 for word in plan.words if word.per_unit}
    burn(plan, SimulatedBus(unit), codes=codes)
    return unit.world.now_us / 1000


def _look(session: Session) -> Exit:
    run = session.start()
    run.execute(LOOKING)
    if run.changes:
        raise Stop(Exit.DIFFERENT, *run.changes)
    run.execute(("judge",))  # the right codes can still be clamped by limits left in the unit
    return Exit.DONE
