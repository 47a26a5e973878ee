"""Show a bank on the panel through the registers alone. There is no Burn step here."""

from imagegen.parts.model import ExternalEeprom, RewritableOtp
from imagegen.parts.protocol import TO_OUTPUTS
from imagegen.plan.exits import Exit
from imagegen.plan.expressions import Expr
from imagegen.plan.model import DRIVEN
from imagegen.plan.notation import rule
from imagegen.plan.steps import Section, Select, Step, Write
from imagegen.planners.bksel import select
from imagegen.planners.job import Job, bursts, word_bytes
from imagegen.planners.statements import each, let, section, when

SHOWN = rule(
    "not-shown",
    "after == wanted",
    Exit.REFUSED,
    "shows {after:code} instead of {wanted:code}; a lock or a VCOM limit can cause that",
)


def preview(job: Job, bank: int) -> list[Section]:
    stated = {word.channel for word in job.words if word.is_stated}
    channels = [channel for channel in job.channels if channel.name in stated]
    runs, steps = list(bursts(channels)), list[Step]()
    for run in runs:
        words: list[Expr] = [f"{channel.name}.wanted" for channel in run]
        if run is runs[-1]:
            words[-1] = ("|", TO_OUTPUTS, words[-1])  # only now do all outputs move, together
        data = (job.pointer(run[0]), *(byte for word in words for byte in word_bytes(word)))
        steps.append(Write(job.board.address, data, 0, "load the registers"))
    steps += [*job.read_each(channels, "after", "read them back"), each(channels, SHOWN.on_word())]
    return [
        section("identify", "Select the bank", let(f"bank = {bank}"), *_select(job, bank)),
        section("preview", f"Show bank {bank}", *steps),
    ]


def _select(job: Job, bank: int) -> list[Step]:
    storage, why = job.board.part.storage, "show this bank"
    if isinstance(storage, RewritableOtp):
        return [when(DRIVEN, select(job, storage, bank, why))]
    if not isinstance(storage, ExternalEeprom):
        return []
    is_sure = rule(
        "bank-unknown",
        DRIVEN,
        Exit.DONE,
        f"can't be read from the bus, so which bank the panel shows is not known: these codes "
        f"show while it is {'high' if bank else 'low'}; give --bksel to drive it",
    )
    return [when(DRIVEN, Select(bank, 0, why)), is_sure.on("BKSEL")]
