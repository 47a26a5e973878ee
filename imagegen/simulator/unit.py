"""A simulated board on its own bus, with a virtual clock."""

from imagegen.parts.board import Board
from imagegen.parts.model import ExternalEeprom, SetOnlyOtp
from imagegen.simulator.chip import Buffer, Chip, Nack, World
from imagegen.simulator.external import DownloadingBuffer, EepromChip
from imagegen.simulator.otp import RewritableBuffer, SetOnlyBuffer

BUS_HERTZ = 400_000
_BIT_US = 10**6 / BUS_HERTZ


class Unit:
    """It starts blank and powered. `world` has its clock, its writes and its breaches."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self.world = world = World()
        self.buffer: Buffer
        self.memory: Chip  # the chip that keeps the codes
        storage = board.part.storage
        if isinstance(storage, ExternalEeprom):
            assert board.layout
            self.memory = eeprom = EepromChip(world, board.layout.chip)
            self.buffer = DownloadingBuffer(world, board, storage, eeprom)
        elif isinstance(storage, SetOnlyOtp):
            self.memory = self.buffer = SetOnlyBuffer(world, board, storage)
        else:
            self.memory = self.buffer = RewritableBuffer(world, board, storage)
        self._chips = list(dict.fromkeys((self.memory, self.buffer)))
        self.power_up()

    def power_up(self) -> None:
        for chip in self._chips:
            chip.power_up()

    def wait(self, microseconds: float) -> None:
        self.world.now_us += microseconds

    def set_bksel(self, level: int) -> None:
        if level != self.world.bksel:
            self.world.bksel = level
            self.buffer.bksel_changed()

    def transfer(self, address: int, data: bytes, count: int = 0) -> bytes:
        """A write, and then a read after a repeated START if `count` is not 0. Raises Nack."""
        try:
            self._begin(address, len(data)).write(address, data)
            return self._begin(address, count).read(count) if count else b""
        finally:
            self.wait(_BIT_US)
            for chip in self._chips:
                chip.stop()

    def _begin(self, address: int, length: int) -> Chip:
        for chip in self._chips:
            chip.start()
        addressed = [chip for chip in self._chips if chip.answers(address)]
        self.wait((1 + 9 * (1 + length)) * _BIT_US)  # START, then nine clocks a byte
        if not addressed:
            raise Nack
        return addressed[0]
