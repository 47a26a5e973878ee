"""The station's side of a run: its bus, its way to move BKSEL, and its trace."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from imagegen.buses.adapter import Adapter
from imagegen.buses.commands import run_bksel_command
from imagegen.buses.names import adapter_for
from imagegen.buses.protocol import Bus
from imagegen.findings.finding import UsageError
from imagegen.plan.model import Plan
from imagegen.station.runner import Wires
from imagegen.station.trace import Trace

Bksel = str | Callable[[int], object]


@dataclass(frozen=True)
class Fixture:
    bus: Bus | str | int
    bksel: Bksel | None = None
    bank: int | None = None  # BKSEL is held at this level
    trace: Path | None = None
    site: str | None = None
    is_cancelled: Callable[[], bool] = bool

    @property
    def name(self) -> str:
        return str(self.bus) if isinstance(self.bus, str | int) else type(self.bus).__name__

    @property
    def is_simulated(self) -> bool:
        return self.bus.simulated if isinstance(self.bus, Adapter) else self.name[:4] == "sim:"

    def can_drive_bksel(self) -> bool:
        """Raises UsageError for options that don't fit together. It opens nothing."""
        pin = _own_pin(self._adapter(None))
        # A pin that we hold ourselves would go unproved. The simulator's stands for a jumper.
        if self.bank is not None and (self.bksel or (pin and not pin.simulated)):
            raise UsageError("give --bank or a way to drive BKSEL, not both")
        return bool(self.bksel or pin)

    @contextmanager
    def connected(self, plan: Plan | None, title: str) -> Iterator[Wires]:
        """A caller's own Bus is neither opened nor closed."""
        bus = self._adapter(plan)
        pin = _own_pin(bus)

        def set_bksel(level: int) -> None:
            if callable(self.bksel):
                self.bksel(level)
            elif self.bksel:
                run_bksel_command(self.bksel, level, self.site, self.is_cancelled)
            if pin:
                pin.set_bksel(level)

        with ExitStack() as stack:
            trace = Trace(self.trace, f"{title}, {self.name}", self.site) if self.trace else None
            if trace:
                stack.enter_context(trace)
            if bus is not self.bus and isinstance(bus, Adapter):
                stack.enter_context(bus)
            if pin and self.bank is not None:
                pin.set_bksel(self.bank)
            yield Wires(bus, set_bksel, trace, self.is_cancelled)

    def _adapter(self, plan: Plan | None) -> Bus:
        return adapter_for(self.name, plan) if isinstance(self.bus, str | int) else self.bus


def _own_pin(bus: Bus) -> Adapter | None:
    return bus if isinstance(bus, Adapter) and bus.drives_bksel else None
