"""What the two kinds of OTP share: acquiring and burning words."""

from collections.abc import Callable

from imagegen.parts.model import RewritableOtp, SetOnlyOtp
from imagegen.parts.protocol import ACQUIRE_ALL, ACQUIRE_ONE, TO_OTP
from imagegen.plan.model import Word
from imagegen.plan.steps import Burn, Step, Write
from imagegen.planners.job import Job, word_bytes
from imagegen.planners.proofs import set_marker

Otp = SetOnlyOtp | RewritableOtp


def acquire_all(job: Job, otp: Otp) -> Write:
    return job.command(ACQUIRE_ALL, otp.acquire_us, "load every register from OTP")


def acquire_one(job: Job, otp: Otp, pointer: int, why: str) -> Write:
    return job.command(ACQUIRE_ONE | pointer, otp.single_acquire_us, why)


def read_stored(job: Job, otp: Otp, word: Word, into: str) -> list[Step]:
    why = f"read {word.channel} from OTP"
    return [acquire_one(job, otp, job.pointer(word), why), job.read(job.pointer(word), into, why)]


def mark(job: Job, otp: Otp, word: Word) -> list[Step]:
    """Set a marker that differs from what OTP holds, even where a write there has failed."""
    marker = set_marker(job, job.pointer(word), word.label, near="stored")
    return [*read_stored(job, otp, word, "stored"), *marker]


def acquire_and_read(job: Job, otp: Otp, bank: int, name: Callable[[Word], str]) -> list[Step]:
    return [acquire_all(job, otp), *job.read_words(job.bank(bank), name, "read the codes")]


def burn_words(job: Job, bank: int) -> list[Burn]:
    return [
        Burn(
            address=job.board.address,
            data=(job.pointer(word), *word_bytes(("|", TO_OTP, wanted))),
            unless=("==", word.held, wanted),
            wait_us=job.options.write_us,
            why=word.label,
        )
        for word, wanted in job.wanted(bank)
    ]
