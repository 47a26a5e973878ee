"""Move BKSEL, and prove each time that the part saw it.

With a broken wire, one bank's codes would land in the other. A change of BKSEL reloads the
registers, so it must remove a marker.
"""

from collections.abc import Callable, Iterable

from imagegen.parts.model import RewritableOtp
from imagegen.plan.model import DRIVEN, HANDLED
from imagegen.plan.steps import Phase, Section, Select, Step
from imagegen.planners.job import Job, section
from imagegen.planners.otp import read_stored
from imagegen.planners.proofs import ACQUIRED, MARKER, set_marker

_SWITCHED = ACQUIRED._replace(
    name="switched",
    message=("did not switch the bank: check its wire and the --bksel command",),
    why="the change of bank removed the marker",
)


def prove_wire(job: Job, otp: RewritableOtp) -> Section:
    """Both ways: a command that lets go of the pin passes one. It ends on the job's first bank."""
    first, other = job.banks[0], 1 - job.banks[0]
    steps = [
        _select(otp, other),
        *read_stored(job, otp, job.words[0], _first_word(other)),
        _select(otp, first),
        *_switch(job, otp, other),
        *_switch(job, otp, first),
    ]
    return section("identify", "Prove the BKSEL wire", steps, when=DRIVEN)


def each_bank(
    job: Job, otp: RewritableOtp, phase: Phase, sections_of: Callable[[int], Iterable[Section]]
) -> list[Section]:
    """A phase's sections for each bank in turn. Only the survey starts on its first bank."""
    sections = []
    for bank in job.banks:
        if len(job.banks) > 1 and (phase, bank) != ("survey", job.banks[0]):
            steps = _switch(job, otp, bank)
            sections.append(section(phase, f"Switch to bank {bank}", steps, when=DRIVEN))
        sections += in_bank(bank, sections_of(bank))
    return sections


def in_bank(bank: int, sections: Iterable[Section]) -> list[Section]:
    return [
        one._replace(
            title=f"Bank {bank}: {one.title}",
            when=HANDLED[bank] if one.when == 1 else ("&&", HANDLED[bank], one.when),
        )
        for one in sections
    ]


def _first_word(bank: int) -> str:
    return f"first{bank}"


def _select(otp: RewritableOtp, bank: int) -> Select:
    return Select(bank, otp.bksel_us, "BKSEL must be stable before an acquire")


def _switch(job: Job, otp: RewritableOtp, bank: int) -> list[Step]:
    """The marker avoids what the other bank held when it was last left."""
    word, here = job.words[0], _first_word(1 - bank)
    pointer = job.pointer(word)
    return [
        *read_stored(job, otp, word, here),
        *set_marker(job, pointer, word.channel, near=here, avoid=_first_word(bank)),
        _select(otp, bank),
        job.read(pointer, "echo", "look for the marker"),
        _SWITCHED.on("BKSEL", "echo", MARKER),
    ]
