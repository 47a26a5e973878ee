"""Plans for a buffer that downloads its codes from an EEPROM on the same bus.

After the "EEPROM Address Select Pins" section of TI's BUF12840 data sheet.
"""

from itertools import groupby

from imagegen.parts.eeproms import WRITE_CYCLE_US, Layout
from imagegen.parts.model import ExternalEeprom
from imagegen.plan.expressions import Expr
from imagegen.plan.steps import Burn, Call, If, Read, Routine, Section, Step
from imagegen.planners import first_write
from imagegen.planners.download import SWAPPED, download, judge_download, read_again
from imagegen.planners.job import Job, wait_after, word_bytes
from imagegen.planners.markers import compare, keep_as, list_changes
from imagegen.planners.statements import each, let, routine, section, when

WRITE_PROTECTION = "that the EEPROM's write protection is off"


def survey(job: Job, eeprom: ExternalEeprom) -> list[Section]:
    layout = job.board.layout
    if layout is None:  # the registers after a proved download stand for the EEPROM
        registers = job.read_each(job.channels, "stored", "read the registers")
        read = [read_again(job, eeprom), *in_each_bank(job, *registers)]
    else:
        read = _read_both_banks(job, layout)
    return [
        section("survey", "Read the EEPROM", *read),
        section("survey", "Prove the straps", *_prove(job, eeprom, after_writing=False)),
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
            "Read the EEPROM back",
            *_read_both_banks(job, layout),
            *in_each_bank(job, keep_as(job, "after"), compare(job)),
        ),
        section(
            "verify", "Prove that the buffer loads it", *_prove(job, eeprom, after_writing=True)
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


def _prove(job: Job, eeprom: ExternalEeprom, *, after_writing: bool) -> list[Step]:
    return [download(job, eeprom)(), *judge_download(job, after_writing=after_writing)]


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


def _prove_page(job: Job, layout: Layout) -> Call:
    proof = first_write.prove(
        WRITE_PROTECTION,
        _read_eeprom(job, layout)("bank"),
        let("changed = 0"),
        each(job.channels, let("changed = changed or word.stored != word.held")),
        took="changed",
        missed="not changed",
    )
    return routine("prove_page", "A protected EEPROM may acknowledge, and keep nothing.", proof)()


def _pages(job: Job, layout: Layout, bank: int) -> list[If]:
    """One write for our part of each page: a longer one would wrap inside the page."""
    halves = [0, 1] if layout.byte_order == "high-first" else [1, 0]
    contents = [(channel.name, half) for channel in job.channels for half in halves]
    addresses, steps = layout.bank_range(bank), []
    for _, page in groupby(range(len(addresses)), lambda at: addresses[at] // layout.chip.page):
        indices = list(page)
        in_page = [contents[at] for at in indices]
        device, offset = layout.locate(bank, indices[0])
        data = (*offset, *(word_bytes(f"{name}.wanted")[half] for name, half in in_page))
        why = f"write bytes {addresses[indices[0]]}-{addresses[indices[-1]]}"
        wait_us = wait_after(len(data), WRITE_CYCLE_US)
        burn = Burn(device, data, wait_us, why, cure=f"check {WRITE_PROTECTION}, and the probes")
        steps.append(when(_differs(in_page), burn, _prove_page(job, layout)))
    return steps


def _differs(in_page: list[tuple[str, int]]) -> Expr:
    """A word that straddles two pages counts in each with its own byte."""
    tests: list[Expr] = []
    for name, group in groupby(in_page, key=lambda item: item[0]):
        halves = [half for _, half in group]
        held, wanted = (
            word_bytes(field)[halves[0]] if len(halves) == 1 else field
            for field in (f"{name}.held", f"{name}.wanted")
        )
        tests.append(("!=", held, wanted))
    return ("||", *tests) if len(tests) > 1 else tests[0]
