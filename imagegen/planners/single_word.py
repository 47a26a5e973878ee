"""One word of a 16-write part, reloaded by itself: only that gives its own write count."""

from imagegen.parts.model import RewritableOtp
from imagegen.parts.protocol import COUNT_MASK
from imagegen.plan.exits import Exit
from imagegen.plan.notation import rule
from imagegen.plan.steps import Read, Require, Routine, Step
from imagegen.planners.job import Job
from imagegen.planners.otp import acquire_one, if_slow, reloaded, took_marker
from imagegen.planners.statements import let, routine


def read_count(job: Job, otp: RewritableOtp, into: str = "word.count") -> Read:
    return job.read(otp.count_pointer, into, "read the write count", COUNT_MASK)


def reload_word(job: Job, otp: RewritableOtp) -> Routine:
    """`check_reload` follows, once the caller has put back whatever it changed."""
    acquire = acquire_one(job, otp, "word.pointer")
    return routine(
        "reload_word",
        "MaxBank gives a word's count after its own acquire, and a marker proves that acquire.",
        acquire,
        job.read("word.pointer", "word.first", "read the code"),
        read_count(job, otp, "word.first_count"),
        let("word.marker = word.first ^ 1"),
        job.show("word.marker", "set a marker"),
        job.read("word.pointer", "word.echo", "read the marker back"),
        acquire,
        job.read("word.pointer", "word.stored", "read the code again"),
        read_count(job, otp),
        job.read("word.pointer", "word.again", "a stuck bus would give a count too"),
    )


def check_reload(job: Job) -> list[Step]:
    return [
        took_marker(job),
        *(reloaded(job).on_word(stored=f"word.{f}") for f in ("stored", "again")),
        counts_agree(job),
    ]


def counts_agree(job: Job) -> Require:
    """A count that is too low would let a 17th write out, and one too high refuses a good part."""
    return rule(
        "unsteady",
        "count == first_count",
        Exit.STATION_FAULT,
        f"gave two different write counts: check the probes and the supplies{if_slow(job)}",
        variant="count",
    ).on_word()
