"""Plans for a buffer that downloads its codes from an EEPROM on the same bus.

After the "EEPROM Address Select Pins" section of TI's BUF12840 data sheet.
"""

from itertools import groupby

from imagegen.parts.eeproms import WRITE_CYCLE_US, Layout
from imagegen.parts.model import ExternalEeprom
from imagegen.parts.protocol import CODE_MASK
from imagegen.plan.exits import Exit
from imagegen.plan.notation import rule
from imagegen.plan.steps import Burn, Call, Read, Routine, Section, Step
from imagegen.planners import first_write
from imagegen.planners.download import EXPLAINED, SWAPPED, download, judge_download, read_again
from imagegen.planners.job import Job, wait_after, word_bytes
from imagegen.planners.markers import compare, keep_as, list_changes
from imagegen.planners.statements import each, let, routine, section, when

WRITE_PROTECTION = (
    "that the EEPROM's write protection is off, and that it is the spec's `chip` (another kind may "
    "have been written elsewhere: see `imagegen probe`)"
)
LOOKS_ALIKE = rule(
    "unsteady",
    "is_wrong and total == first_total",
    Exit.STATION_FAULT,
    "read wrong once, and differently the next time: check the probes and the supplies",
    variant="look",
)


def survey(job: Job, eeprom: ExternalEeprom) -> list[Section]:
    return [
        section(
            "survey",
            "Read the EEPROM, and prove the straps",
            *_twice_if_wrong(_look(job, eeprom)()),
            *judge_download(job, after_writing=False),
        ),
        section(
            "survey",
            "List what differs from the spec",
            *in_each_bank(job, keep_as(job, "held"), list_changes(job)),
        ),
    ]


def burn_unit(job: Job, eeprom: ExternalEeprom) -> list[Section]:
    layout = job.board.layout
    assert layout
    pages: list[Step] = [
        step for bank in job.banks for step in in_bank(bank, *_pages(job, layout, bank))
    ]
    return [
        section(
            "write",
            "Write the pages that differ",
            *first_write.START,
            *pages,
            first_write.conclude(WRITE_PROTECTION),
        ),
        section(
            "verify",
            "Read the EEPROM back, and see the buffer load it",
            *_twice_if_wrong(_look_back(job, eeprom)()),
            *in_each_bank(job, keep_as(job, "after"), compare(job)),
        ),
        section(
            "verify", "The buffer loaded those bytes", *judge_download(job, after_writing=True)
        ),
    ]


def read_bank(job: Job, layout: Layout, bank: int, field: str = "stored") -> Read:
    device, offset = layout.locate(bank)
    addresses = layout.bank_range(bank)
    into = tuple(f"{channel.name}.{field}" for channel in job.channels)
    return Read(device, tuple(offset), into, 0xFFFF, f"read bytes {addresses[0]}-{addresses[-1]}")


def in_bank(bank: int, *steps: Step) -> list[Step]:
    return [let(f"bank = {bank}"), *steps]


def in_each_bank(job: Job, *steps: Step) -> list[Step]:
    return [step for bank in job.banks for step in in_bank(bank, *steps)]


def _look(job: Job, eeprom: ExternalEeprom) -> Routine:
    if job.board.layout:
        read = _read_both_banks(job, job.board.layout)
    else:  # the registers after a proved download stand for the EEPROM
        registers = job.read_each(job.channels, "stored", "read the registers")
        read = [read_again(job, eeprom), *in_each_bank(job, *registers)]
    stray_bits = f"word.stored != word.wanted and word.stored & {CODE_MASK} == word.wanted"
    tally = each(
        job.channels,
        let("total = total + word.loaded"),
        let(f"is_wrong = is_wrong or ({stray_bits})", "the buffer does not load D15-D10"),
    )
    return routine(
        "look",
        "The download comes before any verdict on the bytes, as its markers prove the bus.",
        *read,
        download(job, eeprom)(),
        let(f"is_wrong = not ({EXPLAINED})"),
        let("total = 0", "a sum of the readings, to hold against the next look's"),
        *in_each_bank(job, tally),
    )


def _look_back(job: Job, eeprom: ExternalEeprom) -> Routine:
    """Only now do the bytes count too: until a page took, the chip may be of another kind."""
    tally = each(
        job.channels,
        let("total = total + word.stored"),
        let("is_wrong = is_wrong or word.stored != word.wanted"),
    )
    why = "Look, and hold the bytes against the spec too."
    return routine("look_back", why, _look(job, eeprom)(), *in_each_bank(job, tally))


def _twice_if_wrong(look: Call) -> list[Step]:
    """A probe that lifts in the middle of a reply gives no error, so one look condemns no unit."""
    return [look, when("is_wrong", let("first_total = total"), look, LOOKS_ALIKE.on("the unit"))]


def _read_eeprom(job: Job, layout: Layout) -> Routine:
    swap = [each(job.channels, let(f"word.stored = {SWAPPED}", "the low byte comes first"))]
    return routine(
        "read_eeprom bank",
        "Read one bank's words from the EEPROM itself.",
        *(when(f"bank == {bank}", read_bank(job, layout, bank)) for bank in job.banks),
        *(swap if layout.byte_order == "low-first" else []),
    )


def _read_both_banks(job: Job, layout: Layout) -> list[Step]:
    """Backwards: a chip that wants two address bytes ignores one, and could just count up."""
    return [_read_eeprom(job, layout)(bank) for bank in reversed(job.banks)]


def _compare_page(job: Job, layout: Layout) -> Routine:
    high, low = (0, 1) if layout.byte_order == "high-first" else (1, 0)
    return routine(
        "compare_page first_byte last_byte",
        "Bytes count from the bank's first. A word may straddle two pages.",
        let("differs = 0"),
        each(
            job.channels,
            let(f"at = (word.pointer - {job.channels[0].name}.pointer) << 1"),
            let("wrong = word.stored ^ word.wanted"),
            let(f"differs = differs or (wrong >> 8 and first_byte <= at + {high} <= last_byte)"),
            let(f"differs = differs or (wrong & 0xFF and first_byte <= at + {low} <= last_byte)"),
        ),
    )


def _prove_page(job: Job, layout: Layout) -> Call:
    proof = first_write.prove(
        WRITE_PROTECTION,
        _read_eeprom(job, layout)("bank"),
        _compare_page(job, layout)("first_byte", "last_byte"),
        took="not differs",
        missed="differs",
    )
    return routine("prove_page", "A protected EEPROM may acknowledge, and keep nothing.", proof)()


def _pages(job: Job, layout: Layout, bank: int) -> list[Step]:
    """One write for our part of each page: a longer one would wrap inside the page."""
    step = 1 if layout.byte_order == "high-first" else -1
    content = [byte for c in job.channels for byte in word_bytes(f"{c.name}.wanted")[::step]]
    addresses, steps = layout.bank_range(bank), list[Step]()
    for _, page in groupby(range(len(addresses)), lambda at: addresses[at] // layout.safe_page):
        indices = list(page)
        first, last = indices[0], indices[-1]
        device, offset = layout.locate(bank, first)
        data = (*offset, *content[first : last + 1])
        why = f"write bytes {addresses[first]}-{addresses[last]}"
        wait_us = wait_after(len(data), WRITE_CYCLE_US)
        burn = Burn(device, data, wait_us, why, cure=f"check {WRITE_PROTECTION}")
        steps.append(_compare_page(job, layout)(first, last))
        steps.append(when("differs", burn, _prove_page(job, layout)))
    return steps
