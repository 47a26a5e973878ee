"""Plans for a buffer that downloads its codes from an EEPROM on the same bus.

After the "EEPROM Address Select Pins" and "Read Again" sections of TI's BUF12840 data sheet.
"""

from collections.abc import Callable
from itertools import groupby
from operator import attrgetter

from imagegen.parts.eeproms import WRITE_CYCLE_US, Layout
from imagegen.parts.model import ExternalEeprom
from imagegen.parts.protocol import CODE_MASK, READ_AGAIN
from imagegen.plan.exits import Exit
from imagegen.plan.expressions import Expr
from imagegen.plan.model import Word
from imagegen.plan.steps import Burn, Let, Read, Rule, Section, Step, Write
from imagegen.planners.job import Job, section, word_bytes
from imagegen.planners.proofs import ACQUIRED, compare, list_changes, set_marker

Name = Callable[[Word], str]

_DOWNLOADED = ACQUIRED._replace(
    name="downloaded",
    exit=Exit.REFUSED,
    message=("was not loaded from the EEPROM: check that EN is high, and the EA0 and EA1 straps",),
    why="the download removed the marker",
)
_LOADS_OURS = Rule(
    name="loads_ours",
    parameters=("differing",),
    test=("==", "differing", 0),
    exit=Exit.REFUSED,
    message=(
        "does not load the bytes that the spec's straps point to (",
        ("number", "differing"),
        " of its registers differ): check EN, EA0, EA1 and the chip against the board",
    ),
    why="the buffer reads these very bytes, so they are not another chip's",
)


def survey(job: Job, eeprom: ExternalEeprom) -> list[Section]:
    held = attrgetter("held")
    layout = job.board.layout
    if layout is None:
        return [section("survey", "Read through the buffer", _read_through(job, eeprom))]
    return [
        section("survey", "Read the EEPROM", _read_eeprom(job, layout, held)),
        section("survey", "Prove the straps", _prove_download(job, eeprom, held)),
        section("survey", "Compare with the spec", [*list_changes(job, 0), *list_changes(job, 1)]),
    ]


def burn(job: Job, eeprom: ExternalEeprom) -> list[Section]:
    after = attrgetter("after")
    layout = job.board.layout
    assert layout
    pages = [burn for bank in job.banks for burn in _burn_pages(job, layout, bank)]
    read_back = [*_read_eeprom(job, layout, after), *compare(job, 0), *compare(job, 1)]
    return [
        section("write", "Write the pages that differ", pages),
        section("verify", "Read the EEPROM back", read_back),
        section("verify", "Prove that the buffer loads it", _prove_download(job, eeprom, after)),
    ]


def _read_eeprom(job: Job, layout: Layout, name: Name) -> list[Step]:
    steps: list[Step] = []
    for bank in job.banks:
        addresses = layout.bank_range(bank)
        device, offset = layout.chip.locate(addresses.start)
        why = f"bank {bank}: bytes {addresses.start}-{addresses[-1]}"
        steps.append(Read(device, tuple(offset), tuple(map(name, job.bank(bank))), 0xFFFF, why))
    return steps


def _read_again(job: Job, eeprom: ExternalEeprom) -> Write:
    why = "read again: the buffer is bus master until it has finished"
    return job.write(eeprom.read_again_pointer, READ_AGAIN, why, eeprom.download_us)


def _marked_download(
    job: Job, eeprom: ExternalEeprom, into: Name, expected: Name | None
) -> list[Step]:
    """Mark each bank, download, and read the registers. A failed download leaves the markers."""
    steps: list[Step] = []
    for first in (job.bank(bank)[0] for bank in job.banks):
        pointer = job.pointer(first)
        avoid = ("&", expected(first), CODE_MASK) if expected else None
        steps.append(job.read(pointer, "shown", f"read {first.label}'s register"))
        steps += set_marker(job, pointer, first.label, "shown", avoid, first.name("marker"))
    return [
        *steps,
        _read_again(job, eeprom),
        *job.read_words(job.words, into, "read the registers"),
    ]


def _prove_download(job: Job, eeprom: ExternalEeprom, expected: Name) -> list[Step]:
    why = "count the registers that differ from the EEPROM"
    steps = _marked_download(job, eeprom, lambda word: word.name("loaded"), expected)
    steps.append(Let("mismatches", 0, why))
    for word in job.words:
        differs = ("!=", word.name("loaded"), ("&", expected(word), CODE_MASK))
        steps.append(Let("mismatches", ("+", "mismatches", differs), why))
    return [*steps, _LOADS_OURS.on("the buffer", "mismatches")]


def _read_through(job: Job, eeprom: ExternalEeprom) -> list[Step]:
    """With the EEPROM unknown, the registers after a proved download stand for it."""
    steps = [_read_again(job, eeprom), *_marked_download(job, eeprom, attrgetter("held"), None)]
    firsts = (job.bank(bank)[0] for bank in job.banks)
    return steps + [_DOWNLOADED.on(f"bank {w.bank}", w.held, w.name("marker")) for w in firsts]


def _burn_pages(job: Job, layout: Layout, bank: int) -> list[Burn]:
    """One write for our part of each page: a longer one would wrap inside the page."""
    halves = [
        (word, mask, byte)
        for word, wanted in job.wanted(bank)
        for mask, byte in zip((0xFF00, 0x00FF), word_bytes(wanted), strict=True)
    ]
    burns = []
    located = zip(layout.bank_range(bank), halves, strict=True)
    for _, page in groupby(located, key=lambda item: item[0] // layout.chip.page):
        addresses, page_halves = zip(*page, strict=True)
        masks: dict[Word, int] = {}
        for word, mask, _ in page_halves:
            masks[word] = masks.get(word, 0) | mask
        equal = [_equal_under(word, mask) for word, mask in masks.items()]
        device, offset = layout.chip.locate(addresses[0])
        data = (*offset, *(byte for _, _, byte in page_halves))
        why = f"bank {bank}: bytes {addresses[0]}-{addresses[-1]}"
        unless = ("&&", *equal) if len(equal) > 1 else equal[0]
        burns.append(Burn(device, data, unless, WRITE_CYCLE_US, why))
    return burns


def _equal_under(word: Word, mask: int) -> Expr:
    held: Expr = word.held if mask == 0xFFFF else ("&", word.held, mask)
    return "==", held, (word.code or 0) & mask
