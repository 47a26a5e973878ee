"""What a planner works from, and the transfers that all the buffers share."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from imagegen.design.model import Options
from imagegen.parts.board import Board
from imagegen.parts.model import Channel
from imagegen.parts.protocol import CODE_MASK, TO_OUTPUTS
from imagegen.plan.expressions import Expr, fold
from imagegen.plan.model import Word
from imagegen.plan.notation import parse
from imagegen.plan.steps import Read, Write

LONGEST_READ_WORDS = 12  # a CH341's driver takes no more than 27 bytes
SLOWEST_BIT_US = 10  # at 100 kHz


def wait_after(byte_count: int, own_us: int, stated_us: int = 0) -> int:
    """Twice the data sheet's time, after the transfer: an adapter may return before it has left."""
    bits = 2 + 9 * (1 + byte_count)  # START and STOP, and nine clocks for the address and each byte
    return bits * SLOWEST_BIT_US + max(2 * own_us, stated_us)


class Job(NamedTuple):
    board: Board
    options: Options
    words: tuple[Word, ...]

    @property
    def banks(self) -> list[int]:
        return sorted({word.bank for word in self.words})

    @property
    def channels(self) -> tuple[Channel, ...]:
        return self.board.part.channels

    @property
    def has_spec(self) -> bool:
        return any(word.is_stated for word in self.words)

    def pointer(self, channel: Channel) -> Expr:
        """A number, unless it depends on the bank."""
        pointers = {word.pointer for word in self.words if word.channel == channel.name}
        return pointers.pop() if len(pointers) == 1 else f"{channel.name}.pointer"

    def command(self, byte: Expr, why: str, wait_us: int = 0) -> Write:
        return Write(self.board.address, (parse(byte),), wait_us, why)

    def write(self, pointer: Expr, word: Expr, why: str, wait_us: int = 0) -> Write:
        return Write(self.board.address, (pointer, *word_bytes(word)), wait_us, why)

    def show(self, code: Expr, why: str, pointer: Expr = "word.pointer") -> Write:
        """A volatile write that also moves the output, which is what some parts read back."""
        return self.write(pointer, ("|", TO_OUTPUTS, code), why)

    def read(self, pointer: Expr, into: str, why: str, mask: int = CODE_MASK) -> Read:
        return Read(self.board.address, (pointer,), (into,), mask, why)

    def read_each(self, channels: Iterable[Channel], field: str, why: str) -> list[Read]:
        return [
            Read(
                self.board.address,
                (self.pointer(run[0]),),
                tuple(f"{channel.name}.{field}" for channel in run),
                CODE_MASK,
                why,
            )
            for run in bursts(channels, LONGEST_READ_WORDS)
        ]


def bursts(channels: Iterable[Channel], longest: int | None = None) -> Iterator[list[Channel]]:
    """Runs of consecutive pointers. Limit registers aren't said to step on, so they go singly."""
    run: list[Channel] = []
    for channel in sorted(channels, key=lambda channel: channel.pointer):
        if run and (
            channel.pointer != run[-1].pointer + 1 or channel.is_limit or len(run) == longest
        ):
            yield run
            run = []
        run.append(channel)
    if run:
        yield run


def word_bytes(word: Expr) -> tuple[Expr, Expr]:
    """High byte, then low. The flags in D15 and D14 stay apart from the code, for a reader."""
    match word:
        case ("|", int(flags), code):
            high, low = word_bytes(code)
            return fold(("|", flags >> 8, high)), low
    return fold((">>", word, 8)), fold(("&", word, 0xFF))
