"""Run a station with several sites."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from imagegen.api.arguments import PathName, optional_path
from imagegen.buses.protocol import Bus, BusError
from imagegen.findings.finding import UsageError
from imagegen.findings.wording import quote
from imagegen.line.running import Line
from imagegen.line.scans import Scanner
from imagegen.line.shift import Shift, SiteState
from imagegen.line.sites import Site, check_sites, make_simulator_folder
from imagegen.plan.document import plan_digest
from imagegen.plan.model import Plan
from imagegen.records.history import History
from imagegen.station.fixture import Bksel, Fixture
from imagegen.station.options import handled_banks
from imagegen.station.record import UnitLog, log_errors
from imagegen.station.signals import caught_signals
from imagegen.station.stop import Stop
from imagegen.station.trace import Trace


def run_station(
    plan: Plan,
    sites: Mapping[str, Bus | str | int],
    words: Iterable[str],
    *,
    log: PathName,
    serial_pattern: str | None = None,
    accept_burned: bool = False,
    bksel: str | Mapping[str, Bksel] | None = None,
    bank: int | None = None,
    trace: PathName | None = None,
    wait_when_busy: bool = True,
    watch: Callable[[Shift], None] = lambda _: None,
) -> Shift:
    """Burn a unit for each scan in `words`, until they end. `watch` sees every change.

    Before the first scan, it raises UsageError, or BusError if the log can't be used.
    """
    plan = replace(plan, stored_digest=plan_digest(plan))  # once, and not for each record
    pattern = _compiled(serial_pattern)
    with caught_signals() as signals:
        fixtures = {
            name: Fixture(
                bus,
                bksel.get(name) if isinstance(bksel, Mapping) else bksel,
                bank,
                optional_path(trace),
                site=name,
                is_cancelled=lambda: signals.count > 1,
            )
            for name, bus in sites.items()
        }
        check_sites(fixtures)
        banks = [
            handled_banks(plan, bank, can_drive=f.can_drive_bksel()) for f in fixtures.values()
        ]
        simulated = [fixture.is_simulated for fixture in fixtures.values()]
        history = History(Path(log), plan.stored_digest, bank, simulated=all(simulated))
        _prepare(fixtures.values(), Path(log), history)
        shift = Shift(plan, {name: SiteState() for name in sites}, any(simulated))
        Line(
            {
                name: Site(plan, f, Path(log), history, accept_burned)
                for name, f in fixtures.items()
            },
            Scanner(plan, banks[0], list(sites), pattern),
            shift,
            signals,
            watch,
            wait_when_busy=wait_when_busy,
        ).run([words] if isinstance(words, str) else words)
    return shift


def _compiled(pattern: str | None) -> re.Pattern[str] | None:
    try:
        return None if pattern is None else re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as error:
        message = f"--serial-pattern {quote(pattern or '')} is no regular expression: {error}"
        raise UsageError(message) from None


def _prepare(fixtures: Collection[Fixture], log: Path, history: History) -> None:
    try:
        UnitLog(log).check(next(iter(fixtures)).trace)
        with log_errors(log):
            history.catch_up()
        for fixture in fixtures:
            make_simulator_folder(fixture)
            if fixture.trace:
                with Trace(fixture.trace, f"station, site {fixture.site} on {fixture.name}"):
                    pass
    except Stop as stop:
        raise BusError(stop.problems[0].text) from None
