"""Plans for a buffer that downloads its codes from an EEPROM on the same bus.

After the "EEPROM Address Select Pins" section of TI's BUF12840 data sheet.
"""

from itertools import groupby

from imagegen.parts.eeproms import WRITE_CYCLE_US, Layout
from imagegen.parts.model import ExternalEeprom
from imagegen.plan.steps import Burn, Call, Routine, Section, Step
from imagegen.planners import first_write
from imagegen.planners.download import judge_download
from imagegen.planners.job import Job, wait_after, word_bytes
from imagegen.planners.looks import (
    in_bank,
    in_each_bank,
    look,
    look_back,
    read_eeprom,
    twice_if_wrong,
)
from imagegen.planners.markers import compare, keep_as, list_changes
from imagegen.planners.statements import each, let, routine, section, when

WRITE_PROTECTION = (
    "that the EEPROM's write protection is off, and that it is the spec's `chip` (another kind may "
    "have been written elsewhere: see `imagegen probe`)"
)


def survey(job: Job, eeprom: ExternalEeprom) -> list[Section]:
    return [
        section(
            "survey",
            "Read the EEPROM, and prove the straps",
            *twice_if_wrong(look(job, eeprom)()),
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
            *twice_if_wrong(look_back(job, eeprom)()),
            *in_each_bank(job, keep_as(job, "after"), compare(job)),
        ),
        section(
            "verify", "The buffer loaded those bytes", *judge_download(job, after_writing=True)
        ),
    ]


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
        read_eeprom(job, layout)("bank"),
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
