"""Execute a plan's steps on a bus. It knows the kinds of step, and no chip."""

from collections.abc import Callable, Iterable, Mapping

from imagegen.buses.protocol import Bus, BusError, NoAcknowledge
from imagegen.inputs.files import reason
from imagegen.plan.exits import Exit
from imagegen.plan.expressions import evaluate
from imagegen.plan.messages import render_message
from imagegen.plan.model import Plan
from imagegen.plan.steps import Burn, Let, Phase, Probe, Read, Require, Select, Step, Wait, Write


class Stop(Exception):
    """The run ends here, with this code and these reasons."""

    def __init__(self, code: Exit, *problems: str) -> None:
        self.code = code
        self.problems = problems


class Run:
    def __init__(
        self, plan: Plan, bus: Bus, set_bksel: Callable[[int], object], given: Mapping[str, int]
    ) -> None:
        self.values = dict(given)
        self.changes: list[str] = []
        self.burns: list[Burn] = []  # sent, or begun and so perhaps sent
        self._plan = plan
        self._bus = bus
        self._set_bksel = set_bksel
        self._failures: list[tuple[Exit, str]] = []
        self._before_first_burn: Callable[[], None] | None = None

    def execute(
        self, phases: Iterable[Phase], before_first_burn: Callable[[], None] | None = None
    ) -> None:
        """Raises Stop. Only a caller that gives `before_first_burn` can burn at all."""
        self._before_first_burn = before_first_burn
        for phase in phases:
            for section in self._plan.sections:
                if section.phase == phase and evaluate(section.when, self.values):
                    for step in section.steps:
                        self._take(step)
            self._settle()

    def _take(self, step: Step) -> None:
        match step:
            case Let():
                self.values[step.name] = evaluate(step.value, self.values)
            case Require():
                self._require(step)
            case Wait():
                self._wait(step.wait_us)
            case Select():
                self._settle()
                self._set_bksel(step.bank)
                self._wait(step.wait_us)
            case Write():
                self._settle()
                self._send(step)
            case Probe():
                if self._transfer(step) is None:
                    self._wait(step.wait_us)
                else:
                    self.values[step.into] += 1
            case Read():
                reply = self._transfer(step, 2 * len(step.into)) or b""
                for name, high, low in zip(step.into, reply[::2], reply[1::2], strict=True):
                    self.values[name] = (high << 8 | low) & step.mask
            case Burn():
                self._burn(step)

    def _require(self, step: Require) -> None:
        rule = step.rule
        arguments = (evaluate(argument, self.values) for argument in step.arguments)
        values = dict(zip(rule.parameters, arguments, strict=True))
        if evaluate(rule.test, values):
            return
        message = f"{step.subject} {render_message(rule.message, values, self._plan.supply)}"
        if rule.exit is Exit.READY:
            self.changes.append(message)
        else:
            self._failures.append((rule.exit, message))

    def _settle(self) -> None:
        if self._failures:
            first = self._failures[0][0]
            raise Stop(first, *(message for code, message in self._failures if code is first))

    def _burn(self, step: Burn) -> None:
        self._settle()
        if evaluate(step.unless, self.values):
            return
        if self._before_first_burn is None:
            raise Stop(Exit.STATION_FAULT, "this run may not write nonvolatile memory")
        if not self.burns:
            self._before_first_burn()
        self.burns.append(step)
        self._send(step)

    def _send(self, step: Write | Burn) -> None:
        try:
            self._transfer(step)
        finally:
            self._wait(step.wait_us)  # it may have arrived, even after an error

    def _transfer(self, step: Write | Probe | Read | Burn, count: int = 0) -> bytes | None:
        """The reply; None for a probe that was not acknowledged."""
        self._settle()
        data = bytes(evaluate(byte, self.values) for byte in step.data)
        request = f"0x{step.address:02X} ({data.hex(' ')})"
        try:
            reply = bytes(self._bus.transfer(step.address, data, count) or b"")
        except (BusError, OSError) as error:
            if isinstance(step, Probe) and isinstance(error, NoAcknowledge):
                return None
            cure = "check the unit, its supplies, its address pin and the probes"
            raise Stop(
                Exit.STATION_FAULT, f"no answer from {request}: {reason(error)}; {cure}"
            ) from None
        if len(reply) != count:
            raise Stop(
                Exit.STATION_FAULT, f"odd reply from {request}: {len(reply)} bytes, not {count}"
            )
        return reply

    def _wait(self, microseconds: int) -> None:
        if microseconds:
            self._bus.wait(microseconds / 10**6)
