"""What a planner works from, and the transfers that all the buffers share."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from imagegen.design.model import Options
from imagegen.parts.board import Board
from imagegen.parts.model import Channel, ExternalEeprom
from imagegen.parts.protocol import CODE_MASK
from imagegen.plan.expressions import Expr, fold
from imagegen.plan.model import Word
from imagegen.plan.steps import Phase, Read, Section, Step, Write


class Job(NamedTuple):
    board: Board
    options: Options
    words: tuple[Word, ...]

    @property
    def banks(self) -> list[int]:
        return sorted({word.bank for word in self.words})

    def bank(self, bank: int) -> list[Word]:
        return [word for word in self.words if word.bank == bank]

    def wanted(self, bank: int) -> list[tuple[Word, Expr]]:
        return [(word, word.wanted) for word in self.bank(bank) if word.wanted is not None]

    def channel(self, word: Word) -> Channel:
        return next(channel for channel in self.board.part.channels if channel.name == word.channel)

    def pointer(self, word: Word) -> int:
        storage = self.board.part.storage
        offset = storage.bank_stride * word.bank if isinstance(storage, ExternalEeprom) else 0
        return self.channel(word).pointer + offset

    def command(self, byte: int, wait_us: int, why: str) -> Write:
        return Write(self.board.address, (byte,), wait_us, why)

    def write(self, pointer: int, word: Expr, why: str, wait_us: int = 0) -> Write:
        return Write(self.board.address, (pointer, *word_bytes(word)), wait_us, why)

    def read(self, pointer: int, into: str, why: str, mask: int = CODE_MASK) -> Read:
        return Read(self.board.address, (pointer,), (into,), mask, why)

    def read_words(
        self, words: Iterable[Word], name: Callable[[Word], str], why: str
    ) -> list[Read]:
        return [
            Read(self.board.address, (self.pointer(run[0]),), tuple(map(name, run)), CODE_MASK, why)
            for run in self.bursts(words)
        ]

    def bursts(self, words: Iterable[Word]) -> Iterator[list[Word]]:
        """Runs of consecutive pointers. Limit registers aren't said to step on, so go singly."""
        run: list[Word] = []
        for word in sorted(words, key=self.pointer):
            if run and (
                self.pointer(word) != self.pointer(run[-1]) + 1 or self.channel(word).is_limit
            ):
                yield run
                run = []
            run.append(word)
        if run:
            yield run


def word_bytes(word: Expr) -> tuple[Expr, Expr]:
    return fold((">>", word, 8)), fold(("&", word, 0xFF))


def section(phase: Phase, title: str, steps: Iterable[Step], when: Expr = 1) -> Section:
    return Section(phase, title, tuple(steps), when)
