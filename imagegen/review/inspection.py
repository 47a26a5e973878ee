"""Decode an EEPROM image, say what is odd in it, and compare it with a design."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from imagegen.design.cloning import clone_spec
from imagegen.design.model import Design
from imagegen.findings import checks
from imagegen.findings.finding import Finding, Findings, InputError, UsageError, input_error
from imagegen.findings.render import as_data
from imagegen.findings.wording import columns, count, listing
from imagegen.inputs.files import read_file
from imagegen.inputs.image import MAX_IMAGE_BYTES, Image, parse_image
from imagegen.parts.board import Board
from imagegen.parts.eeproms import EEPROMS, ERASED, Eeprom, Layout, bank_range, unpack
from imagegen.parts.model import Part
from imagegen.parts.protocol import CODE_MASK
from imagegen.parts.scale import Supply
from imagegen.plan.messages import show_code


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
    _part: Part
    _chip: Eeprom | None
    _supply: Supply | None

    @property
    def differs(self) -> bool:
        return any(word.differs for word in self.words)

    def as_dict(self) -> dict[str, Any]:
        return {
            "file": self.file,
            "size": self.size,
            "ea1": self.ea1,
            "differs": self.differs,
            "words": [asdict(word) for word in self.words],
            "findings": list(map(as_data, self.findings)),
        }

    def as_text(self) -> str:
        has_spec = self.words[0].wanted is not None
        rows = [["Bank", "Channel", "Byte", "Code", "Image", *(["Spec"] if has_spec else [])]]
        for word in self.words:
            row = [str(word.bank), word.channel, str(word.address), str(word.code)]
            row.append(show_code(word.word, self._supply))
            if word.wanted is not None:
                row.append(
                    f"{show_code(word.wanted, self._supply)}  DIFFERS"
                    if word.differs
                    else "the same"
                )
            rows.append(row)
        lines = [
            f"{self.size} bytes, read at the address map of EA1 = {self.ea1}",
            columns(rows, "  "),
        ]
        if has_spec:
            differing = count(sum(word.differs for word in self.words), "word")
            lines.append(
                f"The image differs in {differing}."
                if self.differs
                else "The image holds the spec."
            )
        return "\n".join(lines)

    def as_spec(self) -> str:
        """A spec that builds the same codes. It needs the supply, and the chip or a whole dump."""
        chip = self._chip or next((one for one in EEPROMS if one.size == self.size), None)
        if chip is None or self._supply is None:
            raise UsageError(f"to give a spec back, state {'--chip' if self._supply else '--vs'}")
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
        remarks = [f"Decoded from {Path(self.file).name}."]
        if any(word.word != word.code for word in self.words):
            remarks.append("That image has bits above the codes' ten, which this spec builds as 0.")
        board = Board(self._part, layout=Layout(chip, chip.ea0, self.ea1))
        return clone_spec(board, self._supply, banks, remarks, {})


def inspect_file(
    path: Path,
    part: Part,
    chip: Eeprom | None,
    ea1: int | None,
    supply: Supply | None,
    design: Design | None,
) -> Inspection:
    """With no `ea1`, the address map is the one that holds codes."""
    limit = chip or EEPROMS[-1]
    name = f"a {chip.name}" if chip else "the largest EEPROM"
    image = parse_image(read_file(path, MAX_IMAGE_BYTES), limit.size, name)
    ea1 = _find_map(image) if ea1 is None else ea1
    findings = Findings()
    words = []
    for bank in range(part.banks):
        addresses = bank_range(ea1, bank)
        _require_bytes(image, ea1, bank)
        found = unpack(image.read(addresses, ERASED))
        _check_bank(image, part, bank, addresses, found, findings)
        wanted = design.codes(bank) if design else {}
        words += [
            ImageWord(bank, channel.name, address, word, word & CODE_MASK, wanted.get(channel.name))
            for channel, address, word in zip(part.channels, addresses[::2], found, strict=True)
        ]
    if _likeness(image, 1 - ea1) >= 2:
        start = bank_range(1 - ea1, 0).start
        message = (
            f"the other address map, EA1 = {1 - ea1}, holds what look like codes, from byte {start}"
        )
        findings.add(checks.OTHER_MAP, image.place(start), message, "check the board's EA1 strap")
    return Inspection(
        image.file, image.end, ea1, tuple(words), findings.in_order(), part, chip, supply
    )


def _is_codes(words: list[int]) -> bool:
    return max(words) <= CODE_MASK and any(words)


def _swapped(words: list[int]) -> list[int]:
    return [word >> 8 | (word & 0xFF) << 8 for word in words]


def _likeness(image: Image, ea1: int) -> int:
    """How much an address map looks like gamma data: 2 for each bank of codes, 1 if swapped."""
    banks = [unpack(image.read(bank_range(ea1, bank), ERASED)) for bank in (0, 1)]
    return sum(2 if _is_codes(words) else _is_codes(_swapped(words)) for words in banks)


def _find_map(image: Image) -> int:
    low, high = _likeness(image, 0), _likeness(image, 1)
    if low == high and low:
        raise UsageError("both address maps hold what look like codes: give --ea1 0 or --ea1 1")
    if low == high:  # neither does: show the one that is not erased, if there is one
        used = [set(image.read(bank_range(ea1, 0), ERASED)) != {ERASED} for ea1 in (0, 1)]
        return int(used == [False, True])
    return int(high > low)


def _require_bytes(image: Image, ea1: int, bank: int) -> None:
    addresses = bank_range(ea1, bank)
    if missing := [address for address in addresses if address not in image.memory]:
        message = f"the image has no data for bank {bank} from byte {missing[0]} to {missing[-1]}"
        cure = "dump the whole chip, and check `ea1`"
        if _likeness(image, 1 - ea1) >= 2:
            cure = f"there are codes at the other address map; is EA1 really {ea1}?"
        raise input_error(checks.IMAGE_GAP, image.place(missing[0] - 1), message, cure)


def _check_bank(
    image: Image, part: Part, bank: int, addresses: range, words: list[int], findings: Findings
) -> None:
    place = image.place(addresses.start)
    stray = [
        channel.name for channel, word in zip(part.channels, words, strict=True) if word > CODE_MASK
    ]
    if set(words) == {0xFFFF}:
        message = f"bank {bank} is erased, so it drives every output to the rail"
        findings.add(checks.ERASED_BANK, place, message, "program both banks, and check `ea1`")
    elif stray and _is_codes(_swapped(words)):
        message = (
            f"bank {bank} looks byte-swapped: its words are codes only when read low byte first"
        )
        findings.add(checks.BYTE_SWAP, place, message, "turn off the programmer's byte swap")
    elif stray:
        message = f"bank {bank} has stray upper bits in {listing(stray)}"
        findings.add(checks.STRAY_BITS, place, message, "check that these bytes are gamma codes")
