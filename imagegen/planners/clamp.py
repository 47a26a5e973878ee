"""VCOM behind limit registers, after "Programmable VCOM Limits" in TI's BUF08832 data sheet.

VCOM reads back clamped while OTP keeps the unclamped code, so a reading that equals a limit
tells nothing. With HIGH below LOW, the part ignores both.
"""

from collections.abc import Callable

from imagegen.parts.model import RewritableOtp, Role
from imagegen.parts.protocol import TO_OUTPUTS
from imagegen.plan.exits import Exit
from imagegen.plan.model import Word
from imagegen.plan.steps import Phase, Rule, Section, Step
from imagegen.planners.job import Job, section
from imagegen.planners.otp import acquire_all, mark, read_stored
from imagegen.planners.proofs import ACQUIRED, MARKER

_UNCLAMPED = Rule(
    name="unclamped",
    parameters=("wanted", "lowest", "highest", "both_left"),
    test=(
        "||",
        ("&&", ("<=", "lowest", "wanted"), ("<=", "wanted", "highest")),
        # Crossed limits clamp nothing, but they would cancel a limit that the spec states.
        ("&&", "both_left", ("<", "highest", "lowest")),
    ),
    exit=Exit.REFUSED,
    message=(
        *("is to be ", ("code", "wanted"), ", outside this unit's limits of ", ("code", "lowest")),
        *(" to ", ("code", "highest"), "; state VCOM_LOW and VCOM_HIGH in the spec"),
    ),
    why="the limits, new or left as they are, will not clamp VCOM",
)
_STILL_OPEN = Rule(
    name="still_open",
    parameters=("found", "wanted"),
    test=("==", "found", "wanted"),
    exit=Exit.STATION_FAULT,
    message=("did not stay open while VCOM was read: check the supplies",),
    why="the limit was open for that reading",
)


def _clamped(job: Job, bank: int) -> list[tuple[Word, Word, Word]]:
    """Each VCOM with its low and high limit; none on a part that has no limits."""
    words = job.bank(bank)
    vcoms, lows, highs = (
        [word for word in words if job.channel(word).role is role]
        for role in (Role.VCOM, Role.LOW_LIMIT, Role.HIGH_LIMIT)
    )
    return list(zip(vcoms, lows, highs, strict=False))


def read_past_limits(
    job: Job, otp: RewritableOtp, phase: Phase, bank: int, name: Callable[[Word], str]
) -> list[Section]:
    """Read VCOM again with the limit registers wide open, then put them back."""
    sections = []
    for vcom, *limits in _clamped(job, bank):
        wide_open = [(limit, job.channel(limit).blank) for limit in limits]
        steps: list[Step] = [
            job.write(
                job.pointer(limit), TO_OUTPUTS | code, "open the limits, in the registers only"
            )
            for limit, code in wide_open
        ]
        steps += [*mark(job, otp, vcom), *read_stored(job, otp, vcom, name(vcom))]
        steps.append(ACQUIRED.on(vcom.label, name(vcom), MARKER))
        for limit, code in wide_open:
            steps.append(job.read(job.pointer(limit), "echo", f"read {limit.channel} back"))
            steps.append(_STILL_OPEN.on(limit.label, "echo", code))
        steps.append(acquire_all(job, otp))
        at_a_limit = ("||", *(("==", name(vcom), name(limit)) for limit in limits))
        sections.append(section(phase, "VCOM may be clamped", steps, when=at_a_limit))
    return sections


def judge_limits(job: Job, bank: int) -> list[Step]:
    return [
        _UNCLAMPED.on(
            vcom.label,
            vcom.wanted,
            *(limit.held if limit.wanted is None else limit.wanted for limit in limits),
            int(all(limit.wanted is None for limit in limits)),
        )
        for vcom, *limits in _clamped(job, bank)
        if vcom.wanted is not None
    ]
