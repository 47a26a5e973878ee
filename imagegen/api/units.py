"""Burn and verify a unit. Once it has its plan, each ends in a Result, never in an exception."""

from collections.abc import Callable, Mapping
from pathlib import Path

from imagegen.api.arguments import PathName, optional_path
from imagegen.buses.protocol import Bus
from imagegen.inputs.numbers import Volts
from imagegen.plan.exits import Exit
from imagegen.plan.model import Plan
from imagegen.station import jobs
from imagegen.station.fixture import Bksel, Fixture
from imagegen.station.record import UnitLog
from imagegen.station.result import Result
from imagegen.station.session import Session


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
    trace: PathName | None = None,
) -> Result:
    """Bring a unit to the plan's spec, and read it back.

    `bus` is a name, as for `--bus`, or your own Bus. `bksel` is a command, or a function of the
    level. `codes` and `volts` hold per-unit values. If there is something to write, `confirm`
    first gets what was found; without it, nobody is asked.
    """

    def job(session: Session) -> Exit:
        return jobs.check(session) if check else jobs.burn(session, confirm)

    fixture, action = Fixture(bus, bksel, bank, optional_path(trace)), "check" if check else "burn"
    return Session(action, plan, fixture, codes or {}, volts or {}, serial, _log(log)).perform(job)


def verify(
    plan: Plan,
    bus: Bus | str | int,
    *,
    bksel: Bksel | None = None,
    bank: int | None = None,
    codes: Mapping[str, int | str] | None = None,
    volts: Mapping[str, Volts] | None = None,
    serial: str | None = None,
    log: PathName | None = None,
    trace: PathName | None = None,
) -> Result:
    """Compare a unit's nonvolatile memory, its lock included, with the plan. Writes none."""
    fixture = Fixture(bus, bksel, bank, optional_path(trace))
    session = Session("verify", plan, fixture, codes or {}, volts or {}, serial, _log(log))
    return session.perform(jobs.look)


def _log(path: PathName | None) -> UnitLog | None:
    return None if path is None else UnitLog(Path(path))
