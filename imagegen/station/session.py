"""One unit's time at the station: whatever happens, it ends in a truthful Result."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace

from imagegen.buses.adapter import Adapter
from imagegen.buses.bksel import run_bksel_command
from imagegen.buses.names import adapter_for
from imagegen.buses.protocol import Bus, BusError
from imagegen.findings.finding import UsageError
from imagegen.inputs.files import reason
from imagegen.inputs.numbers import Volts
from imagegen.plan.exits import Exit, truthful
from imagegen.plan.model import Plan
from imagegen.station.options import handled_banks, per_unit_values
from imagegen.station.record import UnitLog
from imagegen.station.result import Result, observations
from imagegen.station.runner import Run, Stop
from imagegen.station.signals import caught_signals

Bksel = str | Callable[[int], object]


@dataclass
class Session:
    action: str
    plan: Plan
    bus: Bus | str | int
    bksel: Bksel | None = None
    bank: int | None = None
    codes: Mapping[str, int | str] = field(default_factory=dict)
    volts: Mapping[str, Volts] = field(default_factory=dict)
    serial: str | None = None
    log: UnitLog | None = None
    _run: Run | None = None
    _given: Mapping[str, int] = field(default_factory=dict)

    def perform(self, job: Callable[["Session"], Exit]) -> Result:
        """Check the options, open the bus, do the job, and record how it ended."""
        problems: tuple[str, ...] = ()
        with caught_signals() as signals:
            try:
                with ExitStack() as stack:
                    try:
                        signals.arm()
                        self._connect(stack)
                        code = job(self)
                    finally:
                        signals.armed = False
            except Stop as stop:
                code, problems = stop.code, stop.problems
            except UsageError as error:
                code, problems = Exit.USAGE, (str(error),)
            except KeyboardInterrupt:
                code, problems, signals.received = (
                    Exit.STATION_FAULT,
                    ("stopped by a signal",),
                    True,
                )
            except Exception as error:  # from a user's adapter too: the exit code must stay true
                kind = "" if isinstance(error, BusError) else f"{type(error).__name__}: "
                code, problems = Exit.STATION_FAULT, (kind + reason(error),)
            result = self._recorded(self.result(code, *problems))
            return replace(result, interrupted=signals.received)

    def start(self) -> Run:
        """A fresh run, which knows nothing of the unit."""
        assert not isinstance(self.bus, str | int)
        self._run = Run(self.plan, self.bus, self._set_bksel, self._given)
        return self._run

    def result(self, code: Exit, *problems: str) -> Result:
        return Result(
            plan=self.plan,
            action=self.action,
            exit=truthful(code, written=bool(self._run and self._run.burns)),
            problems=problems,
            serial=self.serial,
            simulated=isinstance(self.bus, Adapter) and self.bus.simulated,
            **(observations(self.plan, self._run) if self._run else {}),
        )

    def _connect(self, stack: ExitStack) -> None:
        is_ours = isinstance(self.bus, str | int)
        if isinstance(self.bus, str | int):
            self.bus = adapter_for(str(self.bus), self.plan.board)
        pin = self.bus if isinstance(self.bus, Adapter) and self.bus.drives_bksel else None
        # A pin that we hold ourselves would go unproved. The simulator's wire can't break.
        if self.bank is not None and (self.bksel or (pin and not pin.simulated)):
            raise UsageError("give --bank or a way to drive BKSEL, not both")
        banks = handled_banks(self.plan, self.bank, can_drive=bool(self.bksel or pin))
        self._given = banks | per_unit_values(self.plan, banks, self.codes, self.volts)
        if self.log:
            self.log.check()
        if is_ours and isinstance(self.bus, Adapter):
            stack.enter_context(self.bus)
        if pin and self.bank is not None:
            pin.set_bksel(self.bank)

    def _set_bksel(self, level: int) -> None:
        if callable(self.bksel):
            self.bksel(level)
        elif self.bksel:
            run_bksel_command(self.bksel, level)
        if isinstance(self.bus, Adapter) and self.bus.drives_bksel:
            self.bus.set_bksel(level)

    def _recorded(self, result: Result) -> Result:
        try:
            if self.log:
                self.log.finished(result)
        except Stop as stop:
            # A unit with no record must not go on down the line; a second run records it.
            code = stop.code if result.exit in (Exit.DONE, Exit.READY) else result.exit
            return self.result(code, *dict.fromkeys(result.problems + stop.problems))
        return result
