"""A look at an EEPROM: its bytes, and what the buffer loads from them."""

from imagegen.parts.eeproms import Layout
from imagegen.parts.model import ExternalEeprom
from imagegen.parts.protocol import CODE_MASK
from imagegen.plan.exits import Exit
from imagegen.plan.notation import rule
from imagegen.plan.steps import Call, Read, Routine, Step
from imagegen.planners.download import EXPLAINED, SWAPPED, download, read_again
from imagegen.planners.job import Job
from imagegen.planners.statements import each, let, routine, when

LOOKS_ALIKE = rule(
    "unsteady",
    "is_wrong and total == first_total",
    Exit.STATION_FAULT,
    "read wrong once, and differently the next time: check the probes and the supplies",
    variant="look",
)


def read_bank(job: Job, layout: Layout, bank: int) -> Read:
    device, offset = layout.locate(bank)
    addresses = layout.bank_range(bank)
    into = tuple(f"{channel.name}.stored" for channel in job.channels)
    return Read(device, tuple(offset), into, 0xFFFF, f"read bytes {addresses[0]}-{addresses[-1]}")


def in_bank(bank: int, *steps: Step) -> list[Step]:
    return [let(f"bank = {bank}"), *steps]


def in_each_bank(job: Job, *steps: Step) -> list[Step]:
    return [step for bank in job.banks for step in in_bank(bank, *steps)]


def look(job: Job, eeprom: ExternalEeprom) -> Routine:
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


def look_back(job: Job, eeprom: ExternalEeprom) -> Routine:
    """Only now do the bytes count too: until a page took, the chip may be of another kind."""
    tally = each(
        job.channels,
        let("total = total + word.stored"),
        let("is_wrong = is_wrong or word.stored != word.wanted"),
    )
    why = "Look, and hold the bytes against the spec too."
    return routine("look_back", why, look(job, eeprom)(), *in_each_bank(job, tally))


def twice_if_wrong(once: Call) -> list[Step]:
    """A probe that lifts in the middle of a reply gives no error, so one look condemns no unit."""
    return [once, when("is_wrong", let("first_total = total"), once, LOOKS_ALIKE.on("the unit"))]


def read_eeprom(job: Job, layout: Layout) -> Routine:
    swap = [each(job.channels, let(f"word.stored = {SWAPPED}", "the low byte comes first"))]
    return routine(
        "read_eeprom bank",
        "Read one bank's words from the EEPROM itself.",
        *(when(f"bank == {bank}", read_bank(job, layout, bank)) for bank in job.banks),
        *(swap if layout.byte_order == "low-first" else []),
    )


def _read_both_banks(job: Job, layout: Layout) -> list[Step]:
    """Backwards: a chip that wants two address bytes ignores one, and could just count up."""
    return [read_eeprom(job, layout)(bank) for bank in reversed(job.banks)]
