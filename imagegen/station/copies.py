"""A unit that was read, as a spec to clone it or as a simulator file to rehearse its rework."""

import os
from pathlib import Path

from imagegen.design.cloning import clone_spec
from imagegen.disk import replace_files
from imagegen.findings.finding import UsageError
from imagegen.inputs.files import reason
from imagegen.parts.eeproms import pack
from imagegen.parts.model import ExternalEeprom, RewritableOtp
from imagegen.plan.exits import SIMULATED, Exit
from imagegen.plan.model import Plan
from imagegen.simulator.document import unit_as_json
from imagegen.simulator.unit import Unit
from imagegen.station.result import Result
from imagegen.station.runner import Stop


class Copies:
    """The files that a read is to leave. What they need is checked before the bus is touched."""

    def __init__(self, plan: Plan, spec: Path | None, simulator: Path | None) -> None:
        self._makers = {
            path: make for path, make in ((spec, _as_spec), (simulator, _as_simulator)) if path
        }
        if (
            self._makers
            and isinstance(plan.board.part.storage, ExternalEeprom)
            and not plan.board.layout
        ):
            raise UsageError("to save this unit, name its EEPROM with --chip, --ea0 and --ea1")
        if spec and not plan.supply:
            raise UsageError(
                "a spec needs the board's supply: give --vs, and any --refh and --refl"
            )
        if spec and spec == simulator:
            raise UsageError("the spec and the simulator need a file each")
        for path in filter(os.path.lexists, self._makers):
            raise UsageError(f"{path} exists already: name a new file")

    def save(self, result: Result) -> None:
        try:
            replace_files({path: make(result).encode() for path, make in self._makers.items()})
        except OSError as error:
            problem = f"can't write {' or '.join(map(str, self._makers))}: {reason(error)}"
            raise Stop(Exit.STATION_FAULT, f"{problem}; check the folder") from None


def _as_spec(result: Result) -> str:
    assert result.plan.supply
    remark = f"Read from a unit ({SIMULATED})." if result.simulated else "Read from a unit."
    return clone_spec(
        result.plan.board, result.plan.supply, _codes(result), [remark], result.locked_before
    )


def _as_simulator(result: Result) -> str:
    """A bank that was not read, and other data in an EEPROM, stay blank."""
    board, codes = result.plan.board, _codes(result)
    unit = Unit(board)
    saved = unit.memory.save()
    if layout := board.layout:
        saved = {layout.bank_range(bank).start: pack(codes[bank].values()).hex() for bank in codes}
    elif isinstance(otp := board.part.storage, RewritableOtp):
        for word in result.words:
            writes = otp.writes - (word.writes_left_before or 0)
            saved[word.bank][word.channel] = {"code": word.before, "writes": writes}
    else:
        saved = {"codes": codes[0], "locked": result.locked_before}
    unit.memory.restore(saved)
    return unit_as_json(unit)


def _codes(result: Result) -> dict[int, dict[str, int]]:
    codes: dict[int, dict[str, int]] = {}
    for word in result.words:
        codes.setdefault(word.bank, {})[word.channel] = word.before or 0
    return codes
