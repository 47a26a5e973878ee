"""The buffers with OTP memory, as their data sheets describe them."""

from typing import Any

from imagegen.parts.board import Board
from imagegen.parts.model import RewritableOtp, Role, SetOnlyOtp
from imagegen.simulator.chip import MEANINGLESS_BITS, Buffer, Nack, StoredWrite, World, checked

_DIE_REGISTERS = 0x3C  # and above: read-only, and never read in a burst


class OtpBuffer(Buffer):
    def __init__(self, world: World, board: Board, otp: SetOnlyOtp | RewritableOtp) -> None:
        super().__init__(world, board)
        self.dead: set[tuple[int, int]] = set()  # banks and pointers whose cells take no write
        self._otp = otp
        self._busy_us = 0  # how long the work that starts at the next STOP takes
        self._busy_until = 0.0
        self._busy_with = ""

    def start(self) -> None:
        if self.world.now_us < self._busy_until:
            self.breach(f"bus traffic during {self._busy_with}")

    def stop(self) -> None:
        if self._busy_us:
            self._busy_until, self._busy_us = self.world.now_us + self._busy_us, 0

    def power_up(self) -> None:
        self._busy_until = 0
        self.acquire(None)

    def take_pointer(self, byte: int) -> None:
        command, pointer = byte >> 6, byte & 0x3F
        if command == 0b11 or (command and pointer >= _DIE_REGISTERS):
            raise Nack
        super().take_pointer(pointer)
        if command:
            self.acquire(None if command == 0b10 else pointer)
            wait_us = self._otp.acquire_us if command == 0b10 else self._otp.single_acquire_us
            self._busy_us, self._busy_with = wait_us, "an acquire"

    def take_word(self, pointer: int, word: int, *, in_burst: bool) -> None:
        if word >> 14 == 0b01:
            self._busy_us, self._busy_with = self._otp.write_us, "an OTP write"
            self.program(pointer, word & 0x3FF, in_burst=in_burst)
        else:
            self.set_register(pointer, word, follows=self.follows_registers())

    def load(self, pointer: int, code: int) -> None:
        self.registers[pointer] = self.outputs[pointer] = code

    def follows_registers(self) -> bool:
        return False

    def acquire(self, pointer: int | None) -> None:
        raise NotImplementedError

    def program(self, pointer: int, code: int, *, in_burst: bool) -> None:
        raise NotImplementedError


class SetOnlyBuffer(OtpBuffer):
    def __init__(self, world: World, board: Board, otp: SetOnlyOtp) -> None:
        super().__init__(world, board, otp)
        self.lock = otp.lock_pointer
        self.cells = {channel.pointer: channel.blank for channel in self.part.channels}
        self.cells[self.lock] = 0

    def follows_registers(self) -> bool:
        return not self.world.ld_high

    def acquire(self, pointer: int | None) -> None:
        for cell in self.cells if pointer is None else [pointer]:
            self.load(cell, self.cells[cell])

    def program(self, pointer: int, code: int, *, in_burst: bool) -> None:
        if pointer not in self.cells or (pointer == self.lock and in_burst):
            self.breach(f"an OTP burst ran into pointer 0x{pointer:02X}")
            return
        code &= 1 if pointer == self.lock else 0x3FF
        self.world.writes.append(StoredWrite(0, pointer, code))
        if self.cells[self.lock]:
            self.breach("an OTP write to a locked part")
            return
        if self.cells[pointer] & ~code:
            self.breach(f"an OTP write asked to clear a bit at pointer 0x{pointer:02X}")
        if (0, pointer) not in self.dead:
            self.cells[pointer] |= code
        self.load(pointer, code)

    def give_word(self, pointer: int, *, in_burst: bool) -> int:
        if pointer == self.lock:
            if in_burst:
                self.breach("the write-disable bit was read in a burst")
            return self.outputs[pointer] | MEANINGLESS_BITS | 0x02
        return self.outputs.get(pointer, 0) | MEANINGLESS_BITS

    def save(self) -> Any:
        codes = {channel.name: self.cells[channel.pointer] for channel in self.part.channels}
        return {"codes": codes, "locked": bool(self.cells[self.lock])}

    def restore(self, saved: Any) -> None:
        for channel in self.part.channels:
            self.cells[channel.pointer] = checked(saved["codes"][channel.name], channel.name)
        self.cells[self.lock] = [False, True].index(saved["locked"])


class RewritableBuffer(OtpBuffer):
    def __init__(self, world: World, board: Board, otp: RewritableOtp) -> None:
        super().__init__(world, board, otp)
        self.cells = [
            {c.pointer: c.blank for c in self.part.channels} for _ in range(self.part.banks)
        ]
        self.counts = [dict.fromkeys(bank, 0) for bank in self.cells]
        self._rules = otp
        self._max_bank = 0
        self._bksel_stable_at = 0.0

    def bksel_changed(self) -> None:
        self.start()
        self._reload(None)
        self._bksel_stable_at = self.world.now_us + self._rules.bksel_us
        self._busy_until = self.world.now_us + self._rules.acquire_us
        self._busy_with = "the reload after a change of BKSEL"

    def power_up(self) -> None:
        self._bksel_stable_at = 0
        super().power_up()
        self._max_bank = 0

    def acquire(self, pointer: int | None) -> None:
        if self.world.now_us < self._bksel_stable_at:
            self.breach("an acquire before BKSEL was stable")
        self._reload(pointer)
        counted = [c.pointer for c in self.part.channels if not c.is_limit]
        counts = self.counts[self.world.bksel]
        most = max(counts.get(cell, 0) for cell in (counted if pointer is None else [pointer]))
        self._max_bank = max(0, most - 1)

    def program(self, pointer: int, code: int, *, in_burst: bool) -> None:
        bank = self.world.bksel
        if in_burst or pointer not in self.cells[bank]:
            self.breach(f"an OTP write in a burst, or to the empty pointer 0x{pointer:02X}")
            return
        self.world.writes.append(StoredWrite(bank, pointer, code))
        if self.counts[bank][pointer] == self._rules.writes:
            self.breach(f"write {self._rules.writes + 1} to pointer 0x{pointer:02X}")
            return
        self.counts[bank][pointer] += 1
        if (bank, pointer) not in self.dead:
            self.cells[bank][pointer] = code
        self.load(pointer, code)

    def give_word(self, pointer: int, *, in_burst: bool) -> int:
        if pointer >= _DIE_REGISTERS:
            if in_burst:
                self.breach("a die register or MaxBank was read in a burst")
            if pointer == self._rules.count_pointer:
                return self._max_bank | 0xA5A0  # only four bits are defined
            die = self.part.die_id
            return die.value if die and pointer == die.pointer else 0
        if pointer not in self.registers:
            return 0
        return self._clamped(pointer) | MEANINGLESS_BITS

    def save(self) -> Any:
        return [
            {
                c.name: {"code": cells[c.pointer], "writes": counts[c.pointer]}
                for c in self.part.channels
            }
            for cells, counts in zip(self.cells, self.counts, strict=True)
        ]

    def restore(self, saved: Any) -> None:
        for cells, counts, bank in zip(self.cells, self.counts, saved, strict=True):
            for channel in self.part.channels:
                name, word = channel.name, bank[channel.name]
                cells[channel.pointer] = checked(word["code"], name)
                counts[channel.pointer] = checked(
                    word["writes"], f"{name}'s count", self._rules.writes
                )

    def _reload(self, pointer: int | None) -> None:
        for cell, code in self.cells[self.world.bksel].items():
            if pointer in (None, cell):
                self.load(cell, code)

    def _clamped(self, pointer: int) -> int:
        code = self.registers[pointer]
        roles = {channel.role: channel.pointer for channel in self.part.channels}
        if Role.HIGH_LIMIT not in roles or pointer != roles[Role.VCOM]:
            return code
        high, low = self.registers[roles[Role.HIGH_LIMIT]], self.registers[roles[Role.LOW_LIMIT]]
        return code if high < low else min(max(code, low), high)
