"""Plans for OTP whose bits can only be set, and that has a write-disable bit.

After the "Acquire of OTP Memory" and "OTP Write Disable" sections of TI's SBOS330E.
"""

from operator import attrgetter

from imagegen.parts.model import SetOnlyOtp
from imagegen.parts.protocol import LOCK_BIT, TO_OTP
from imagegen.plan.exits import Exit
from imagegen.plan.model import LOCKED, LOCKED_AFTER
from imagegen.plan.steps import Burn, Phase, Rule, Section, Step
from imagegen.planners.job import Job, section, word_bytes
from imagegen.planners.otp import acquire_all, acquire_and_read, acquire_one, burn_words, mark
from imagegen.planners.proofs import ACQUIRED, MARKER, compare, list_changes

_OPEN = ("==", LOCKED, 0)
_THE_LOCK = "the write-disable bit"

_REACHABLE = Rule(
    name="reachable",
    parameters=("held", "wanted"),
    test=("==", ("&", "held", "wanted"), "held"),
    exit=Exit.REFUSED,
    message=(
        *("holds ", ("code", "held"), "; ", ("code", "wanted"), " needs "),
        *(
            ("bits", ("^", "held", ("&", "held", "wanted"))),
            " cleared, and OTP bits can only be set",
        ),
        *("; nearest code that can still be burned: ", ("nearest", "held", "wanted")),
    ),
    why="no bit would have to be cleared",
)
_AS_LOCKED = Rule(
    name="as_locked",
    parameters=("held", "wanted"),
    test=("==", "held", "wanted"),
    exit=Exit.REFUSED,
    message=("holds ", ("code", "held"), ", not ", ("code", "wanted"), ", and the part is locked"),
    why="a locked part must hold the spec already",
)
_LOCK_DUE = Rule(
    "lock_due", ("found",), "found", Exit.READY, ("is open; the spec sets it",), "list the lock too"
)
_LOCK_TOOK = Rule(
    "lock_took", ("found",), "found", Exit.FAILED, ("reads back open",), "OTP holds the lock"
)


def survey(job: Job, otp: SetOnlyOtp) -> list[Section]:
    changes = list_changes(job, 0)
    if job.options.lock:
        changes.append(_LOCK_DUE.on(_THE_LOCK, LOCKED))
    return [
        section("survey", "Read the lock", _read_lock(job, otp, LOCKED)),
        *_read_codes(job, otp, "survey", "held"),
        section("survey", "Compare with the spec", changes),
    ]


def burn(job: Job, otp: SetOnlyOtp) -> list[Section]:
    def judge(rule: Rule) -> list[Step]:
        return [rule.on(word.label, word.held, wanted) for word, wanted in job.wanted(0)]

    return [
        section("judge", "A locked part", judge(_AS_LOCKED), when=LOCKED),
        section("judge", "An open part", judge(_REACHABLE), when=_OPEN),
        section("write", "Burn the words that differ", burn_words(job, 0)),
        *_read_codes(job, otp, "verify", "after"),
        section("verify", "Compare with the spec", compare(job, 0)),
        *(_lock(job, otp) if job.options.lock else []),
    ]


def _read_lock(job: Job, otp: SetOnlyOtp, into: str) -> list[Step]:
    why = "read the lock from OTP"
    acquire = acquire_one(job, otp, otp.lock_pointer, why)
    return [acquire, job.read(otp.lock_pointer, into, why, mask=LOCK_BIT)]


def _read_codes(job: Job, otp: SetOnlyOtp, phase: Phase, field: str) -> list[Section]:
    """A locked part gets no marker: the data sheet leaves open whether it would take one."""
    first, name = job.words[0], attrgetter(field)
    return [
        section(phase, "Set a marker", mark(job, otp, first), when=_OPEN),
        section(phase, "Read OTP", acquire_and_read(job, otp, 0, name)),
        section(phase, "Prove the acquire", [ACQUIRED.on(first.label, name(first), MARKER)], _OPEN),
    ]


def _lock(job: Job, otp: SetOnlyOtp) -> list[Section]:
    first = job.words[0]
    data = (otp.lock_pointer, *word_bytes(TO_OTP | LOCK_BIT))
    steps = [
        *mark(job, otp, first),  # before the lock, to prove the acquire after it
        Burn(job.board.address, data, LOCKED, job.options.write_us, "the lock: it is for ever"),
        acquire_all(job, otp),
        job.read(job.pointer(first), "echo", "look for the marker"),
        ACQUIRED.on(first.label, "echo", MARKER),
    ]
    verify = [*_read_lock(job, otp, LOCKED_AFTER), _LOCK_TOOK.on(_THE_LOCK, LOCKED_AFTER)]
    return [
        section("lock", "Set write-disable", steps, when=_OPEN),
        section("lock", "Verify the lock", verify),
    ]
