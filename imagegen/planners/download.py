"""See what a buffer loads from its EEPROM, after "Read Again" in TI's BUF12840 data sheet.

A download that fails says nothing and leaves the registers alone, so each gets a marker first.
"""

from imagegen.parts.eeproms import other_order
from imagegen.parts.model import ExternalEeprom
from imagegen.parts.protocol import CODE_MASK, READ_AGAIN
from imagegen.plan.exits import Exit
from imagegen.plan.notation import parse, rule
from imagegen.plan.steps import Routine, Step, Write
from imagegen.planners.job import Job, wait_after
from imagegen.planners.markers import marked
from imagegen.planners.statements import each, let, routine, when

THE_BUFFER = "the buffer"
SWAPPED = "((word.stored & 0xFF) << 8 | word.stored >> 8)"
EXPLAINED = "loaded_banks + kept_banks + swapped_banks == 2"

LOADS_BOTH = rule(
    "read-again",
    "not (loaded_banks == 1 and kept_banks == 1)",
    Exit.REFUSED,
    "loads only one bank when told to read again: add `read_again: selected-bank` under `eeprom` "
    "in the spec",
)
LOADED_ONE = rule(
    "one-bank-loaded",
    "not (loaded_banks == 1 and kept_banks == 1)",
    Exit.DONE,
    "loaded only the bank that BKSEL picks; it loads the other at the next power-up",
)
LOADS_OURS = rule(
    "straps",
    EXPLAINED,
    Exit.REFUSED,
    "does not load the bytes that the spec's straps point to ({differing} of its registers "
    "differ): check EA0, EA1 and the chip against the board, with `imagegen probe`. If the spec "
    "is wrong, the unit is good",
)


def read_again(job: Job, eeprom: ExternalEeprom) -> Write:
    why = "read again: the buffer is bus master until it has finished"
    return job.write(eeprom.read_again_pointer, READ_AGAIN, why, wait_after(3, eeprom.download_us))


def download(job: Job, eeprom: ExternalEeprom) -> Routine:
    """It leaves each word's `loaded`, and counts the banks by how they compare with `stored`."""
    mark, compare = _mark_bank(job), _compare_bank(job)
    return routine(
        "download",
        "Mark every register, have the buffer read the EEPROM again, and see what it loaded.",
        *(mark(bank) for bank in job.banks),
        read_again(job, eeprom),
        *(let(f"{n} = 0") for n in ("loaded_banks", "kept_banks", "swapped_banks", "differing")),
        *(compare(bank) for bank in job.banks),
        when("differing", each(job.channels[:1], *_try_the_bus(job))),
    )


def judge_download(job: Job, *, after_writing: bool) -> list[Step]:
    """Once the survey's download has worked, what goes wrong with the next is not the unit's."""
    exit, variant = (Exit.CUT_SHORT, "again") if after_writing else (Exit.REFUSED, "")
    order = other_order(job.board.layout.byte_order if job.board.layout else "high-first")
    in_order = rule(
        "byte-order",
        f"not (swapped_banks and {EXPLAINED})",
        exit,
        f"loads each word with its bytes swapped: state `byte_order: {order}` under `eeprom` in "
        "the spec, and burn that",
        variant=variant,
    )
    downloads = rule(
        "no-download",
        "kept_banks != 2",
        exit,
        "was not loaded from the EEPROM: check that EN is high, and the EA0 and EA1 straps",
        variant=variant,
    )
    banks = LOADS_BOTH if not job.options.reloads_one_bank else LOADED_ONE
    is_said_later = job.options.reloads_one_bank and job.has_spec and not after_writing
    rules = [in_order, downloads, LOADS_OURS, *([] if is_said_later else [banks])]
    return [one.on(THE_BUFFER) for one in rules]


def _try_the_bus(job: Job) -> list[Step]:
    """An SDA that stuck after the markers were set also makes the registers differ."""
    return [
        job.read("word.pointer", "word.first", "is the bus still sound?"),
        job.show(parse("word.first ^ 1"), "set a marker"),
        job.read("word.pointer", "word.echo", "read the marker back"),
        job.show("word.first", "take the marker away"),
        marked().rule.on_word(marker=parse("word.first ^ 1")),
    ]


def _mark_bank(job: Job) -> Routine:
    is_taken = f"word.first ^ 1 == word.stored & {CODE_MASK}"
    return routine(
        "mark_bank bank",
        "A marker differs from its register's code, and from the EEPROM's.",
        *job.read_each(job.channels, "first", "read the registers"),
        each(
            job.channels,
            let(f"word.marker = word.first ^ (2 if {is_taken} else 1)"),
            job.show("word.marker", "set a marker"),
        ),
        *job.read_each(job.channels, "echo", "read the markers back"),
        each(job.channels, marked()),
    )


def _compare_bank(job: Job) -> Routine:
    return routine(
        "compare_bank bank",
        "A bank was loaded as expected, or kept its markers, or was loaded with bytes swapped.",
        *job.read_each(job.channels, "loaded", "read the registers"),
        let("wrong = 0"),
        let("kept = 1"),
        let("swapped = 1"),
        each(
            job.channels,
            let(f"wrong = wrong + (word.loaded != word.stored & {CODE_MASK})"),
            let("kept = kept and word.loaded == word.marker"),
            let(f"swapped = swapped and word.loaded == {SWAPPED} & {CODE_MASK}"),
            when("word.loaded == word.marker", job.show("word.first", "take the marker away")),
        ),
        let("loaded_banks = loaded_banks + (not wrong)"),
        let("kept_banks = kept_banks + kept"),
        let("swapped_banks = swapped_banks + (swapped and wrong and not kept)"),
        let("differing = differing + wrong"),
    )
