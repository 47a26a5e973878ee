"""The simulator as a bus: in memory, or kept in a file between runs."""

from pathlib import Path

from imagegen.buses.adapter import Adapter
from imagegen.buses.protocol import BusError, NoAcknowledge
from imagegen.disk import write_whole
from imagegen.findings.finding import InputError, UsageError
from imagegen.inputs.files import MEBIBYTE, read_file, reason
from imagegen.parts.board import Board
from imagegen.parts.model import ExternalEeprom
from imagegen.simulator.chip import Nack
from imagegen.simulator.document import unit_as_json, unit_from_json
from imagegen.simulator.unit import Unit


class SimulatedBus(Adapter):
    simulated = True
    drives_bksel = True

    def __init__(self, unit: Unit) -> None:
        self.unit = unit

    def transfer(self, address: int, data: bytes, count: int) -> bytes:
        try:
            return self.unit.transfer(address, data, count)
        except Nack:
            raise NoAcknowledge("no acknowledge") from None

    def wait(self, seconds: float) -> None:
        self.unit.wait(round(seconds * 10**6))

    def set_bksel(self, level: int) -> None:
        self.unit.set_bksel(level)


class SimulatorFile(SimulatedBus):
    """A missing or empty file is a blank `board`. Each run starts with a power-up."""

    def __init__(self, path: Path, board: Board) -> None:
        self._path = path
        self._board = board

    def open(self) -> None:
        try:
            text = read_file(self._path, 4 * MEBIBYTE).text().content if self._path.exists() else ""
            if text.strip():
                self.unit = unit_from_json(text)
                return
        except (InputError, OSError, ValueError) as error:
            cause = error.findings[0].message if isinstance(error, InputError) else reason(error)
            cure = "name a new file for a blank unit"
            raise BusError(f"can't simulate with {self._path}: {cause}; {cure}") from None
        if isinstance(self._board.part.storage, ExternalEeprom) and not self._board.layout:
            raise UsageError("a new simulated unit needs its EEPROM: give --chip, --ea0 and --ea1")
        self.unit = Unit(self._board)
        self._save()

    def transfer(self, address: int, data: bytes, count: int) -> bytes:
        writes = len(self.unit.world.writes)
        reply = super().transfer(address, data, count)
        if len(self.unit.world.writes) > writes:
            self._save()  # at once, as a real part would keep it through a crash
        return reply

    def _save(self) -> None:
        try:
            write_whole(self._path, unit_as_json(self.unit).encode())
        except OSError as error:
            raise BusError(f"can't write {self._path}: {reason(error)}; check the folder") from None
