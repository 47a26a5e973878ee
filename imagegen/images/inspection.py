"""What an image holds, as the API and the command give it."""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import Finding, InputError, UsageError
from imagegen.findings.render import as_data
from imagegen.findings.wording import columns, count
from imagegen.parts.board import Board
from imagegen.parts.eeproms import EEPROMS, ByteOrder, Eeprom, Layout
from imagegen.parts.model import Part
from imagegen.parts.scale import Supply, show_code

SpecWriter = Callable[
    [Board, Supply, Mapping[int, Mapping[str, int]], Iterable[str], Mapping[str, str]], str
]


class Known(NamedTuple):
    """What is known of an image's board."""

    part: Part
    chip: Eeprom | None
    ea1: int | None
    byte_order: ByteOrder
    supply: Supply | None


@dataclass(frozen=True)
class ImageWord:
    bank: int
    channel: str
    address: int
    word: int  # all sixteen bits
    code: int
    wanted: int | None

    @property
    def differs(self) -> bool:
        return self.wanted not in (None, self.word)


@dataclass(frozen=True)
class Inspection:
    """What an image holds, and what is odd in it."""

    file: str
    size: int
    ea1: int
    words: tuple[ImageWord, ...]
    findings: tuple[Finding, ...]
    _known: Known
    _write_spec: SpecWriter
    other_bytes: int = 0  # how many beside the codes are not erased
    other_differences: tuple[int, ...] | None = None  # against an image: addresses beside the codes

    @property
    def differs(self) -> bool:
        return any(word.differs for word in self.words) or bool(self.other_differences)

    def as_dict(self) -> dict[str, Any]:
        return {
            "file": self.file,
            "size": self.size,
            "ea1": self.ea1,
            "differs": self.differs,
            "words": [asdict(word) for word in self.words],
            "other_bytes": self.other_bytes,
            "other_differences": self.other_differences,
            "findings": list(map(as_data, self.findings)),
        }

    def as_text(self) -> str:
        supply, is_compared = self._known.supply, self.words[0].wanted is not None
        other = "Spec" if self.other_differences is None else "Other image"
        rows = [["Bank", "Channel", "Byte", "Code", "Image", *([other] if is_compared else [])]]
        for word in self.words:
            row = [str(word.bank), word.channel, str(word.address), str(word.code)]
            row.append(show_code(word.word, supply))
            if word.wanted is not None:
                row.append(
                    f"{show_code(word.wanted, supply)}  DIFFERS" if word.differs else "the same"
                )
            rows.append(row)
        heading = f"{self.size} bytes, read at the address map of EA1 = {self.ea1}"
        return "\n".join([heading, columns(rows, "  "), *([self._verdict] if is_compared else [])])

    def as_spec(self) -> str:
        """A spec that builds the same bytes. It needs the supply, and the chip or a whole dump."""
        part, chip, _, order, supply = self._known
        chip = chip or next((one for one in EEPROMS if one.size == self.size), None)
        if chip is None or supply is None:
            raise UsageError(f"to give a spec back, state {'--chip' if supply else '--vs'}")
        hopeless = (checks.ERASED_BANK.code, checks.BYTE_SWAP.code)
        if any(found.code in hopeless for found in self.findings):
            raise InputError(
                replace(found, severity="error", message=f"{found.message}; no spec builds that")
                if found.code in hopeless
                else found
                for found in self.findings
            )
        banks: dict[int, dict[str, int]] = {}
        for word in self.words:
            banks.setdefault(word.bank, {})[word.channel] = word.code
        remarks, settings = [f"Decoded from {Path(self.file).name}."], {}
        if any(word.word != word.code for word in self.words):
            remarks.append("That image has bits above the codes' ten, which this spec builds as 0.")
        if self.other_bytes:
            remarks.append(
                f"It has {count(self.other_bytes, 'byte')} of other data, which `base` keeps. "
                "That path is relative to this spec, so keep the two together."
            )
            settings["base"] = json.dumps(self.file.replace(os.sep, "/"), ensure_ascii=False)
        board = Board(part, layout=Layout(chip, chip.ea0, self.ea1, order))
        return self._write_spec(board, supply, banks, remarks, settings)

    @property
    def _verdict(self) -> str:
        words, others = count(sum(w.differs for w in self.words), "word"), self.other_differences
        if others is None:
            return f"The image differs in {words}." if self.differs else "The image holds the spec."
        span = f", from {others[0]} to {others[-1]}" if others else ""
        differences = f"The images differ in {words} and {count(len(others), 'other byte')}{span}."
        return differences if self.differs else "The images hold the same bytes."
