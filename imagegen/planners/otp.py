"""What the two kinds of OTP share: acquiring words, proving that, and burning one."""

from collections.abc import Sequence

from imagegen.parts.model import Channel, RewritableOtp, SetOnlyOtp
from imagegen.parts.protocol import ACQUIRE_ALL, ACQUIRE_ONE, TO_OTP
from imagegen.parts.scale import as_typed
from imagegen.plan.exits import Exit
from imagegen.plan.expressions import Expr, fold
from imagegen.plan.notation import rule
from imagegen.plan.steps import Burn, Require, Rule, Step, Write
from imagegen.planners.job import Job, wait_after, word_bytes
from imagegen.planners.markers import marked
from imagegen.planners.statements import each, let

Otp = SetOnlyOtp | RewritableOtp

GENEROUS_ACQUIRE_US = 100_000


def acquire_all(job: Job, otp: Otp) -> Write:
    wait_us = wait_after(1, otp.acquire_us, job.options.acquire_us)
    return job.command(ACQUIRE_ALL, "load every register from OTP", wait_us)


def acquire_one(job: Job, otp: Otp, pointer: Expr, why: str = "load one register") -> Write:
    wait_us = wait_after(1, otp.single_acquire_us, job.options.acquire_us)
    return job.command(fold(("|", ACQUIRE_ONE, pointer)), why, wait_us)


def if_slow(job: Job) -> str:
    """An acquire that is slower than we think looks like several other faults."""
    longer = "100 ms" if job.options.acquire_us < GENEROUS_ACQUIRE_US else "1 s"
    return f"; if the part is slow, add `acquire_wait: {longer}` under `otp` in the spec"


def reloaded(job: Job) -> Rule:
    return rule(
        "not-reloaded",
        "stored == first",
        Exit.STATION_FAULT,
        "was not reloaded from OTP, so its reading proves nothing: check the supplies"
        + if_slow(job),
    )


def took_marker(job: Job) -> Require:
    return marked(if_slow(job))


def set_markers(job: Job, otp: Otp, channels: Sequence[Channel]) -> list[Step]:
    return [
        acquire_all(job, otp),
        *job.read_each(channels, "first", "read the codes"),
        each(
            channels, let("word.marker = word.first ^ 1"), job.show("word.marker", "set a marker")
        ),
        *job.read_each(channels, "echo", "read the markers back"),
    ]


def remove_markers(job: Job, otp: Otp, channels: Sequence[Channel]) -> list[Step]:
    return [
        acquire_all(job, otp),
        *job.read_each(channels, "stored", "read the codes again"),
        each(channels, reloaded(job).on_word()),
    ]


def burn(job: Job, otp: Otp, pointer: Expr, code: Expr, why: str) -> Burn:
    data = (pointer, *word_bytes(("|", TO_OTP, code)))
    return Burn(job.board.address, data, wait_after(3, otp.write_us, job.options.write_us), why)


def burn_word(job: Job, otp: Otp) -> Burn:
    return burn(job, otp, "word.pointer", "word.wanted", "write the word to OTP")


def analog_supply(otp: Otp) -> str:
    return "that VS is on, at {} to {}".format(*map(as_typed, otp.burn_vs))
