"""Plans for OTP with a counted number of writes, in banks that BKSEL chooses.

After the "Nonvolatile Memory" sections of TI's BUF22821 and BUF08832 data sheets.
"""

from operator import attrgetter

from imagegen.parts.model import RewritableOtp
from imagegen.parts.protocol import COUNT_MASK
from imagegen.plan.exits import Exit
from imagegen.plan.expressions import Expr
from imagegen.plan.model import Word
from imagegen.plan.steps import Let, Phase, Rule, Section, Step
from imagegen.planners.bksel import each_bank, in_bank, prove_wire
from imagegen.planners.clamp import judge_limits, read_past_limits
from imagegen.planners.job import Job, section
from imagegen.planners.otp import acquire_and_read, acquire_one, burn_words, mark
from imagegen.planners.proofs import ACQUIRED, MARKER, compare, list_changes

_COUNTS_AGREE = Rule(
    name="counts_agree",
    parameters=("found",),
    test="found",
    exit=Exit.STATION_FAULT,
    message=("gives write counts that contradict each other: check the supplies",),
    why="some word has the count that the general acquire gave",
)


def survey(job: Job, otp: RewritableOtp) -> list[Section]:
    def survey_bank(bank: int) -> list[Section]:
        most = f"most{bank}"
        count = job.read(otp.count_pointer, most, "the most used word's count", mask=COUNT_MASK)
        return [
            section("survey", "read OTP", [*_read_codes(job, otp, bank, "held"), count]),
            *read_past_limits(job, otp, "survey", bank, attrgetter("held")),
            *_count_writes(job, otp, bank, most),
            section("survey", "compare with the spec", list_changes(job, bank)),
        ]

    return [prove_wire(job, otp), *each_bank(job, otp, "survey", survey_bank)]


def burn(job: Job, otp: RewritableOtp) -> list[Section]:
    can_write = _can_write(job.options.reserve_writes)

    def judge(bank: int) -> list[Step]:
        words = job.wanted(bank)
        budget = [
            can_write.on(word.label, word.held, code, word.writes_left) for word, code in words
        ]
        return [*budget, *judge_limits(job, bank)]

    def read_back(bank: int) -> list[Section]:
        return [
            section("verify", "read OTP", _read_codes(job, otp, bank, "after")),
            *read_past_limits(job, otp, "verify", bank, attrgetter("after")),
        ]

    def write(bank: int) -> list[Section]:
        return [section("write", "burn the words that differ", burn_words(job, bank))]

    def for_all(phase: Phase, title: str, steps: dict[int, list[Step]]) -> list[Section]:
        return [
            one for bank in steps for one in in_bank(bank, [section(phase, title, steps[bank])])
        ]

    return [
        *for_all("judge", "every word can be done", {bank: judge(bank) for bank in job.banks}),
        *each_bank(job, otp, "write", write),
        *each_bank(job, otp, "verify", read_back),
        *for_all("verify", "compare with the spec", {b: [*compare(job, b)] for b in job.banks}),
    ]


def _read_codes(job: Job, otp: RewritableOtp, bank: int, field: str) -> list[Step]:
    first, name = job.bank(bank)[0], attrgetter(field)
    return [
        *mark(job, otp, first),
        *acquire_and_read(job, otp, bank, name),
        ACQUIRED.on(first.label, name(first), MARKER),
    ]


def _count_writes(job: Job, otp: RewritableOtp, bank: int, most: str) -> list[Section]:
    """MaxBank reads writes - 1, and 0 for none. While `most` is 0, no word need be asked."""

    def ask(word: Word) -> list[Step]:
        why = f"{word.channel}'s count"
        acquire = acquire_one(job, otp, job.pointer(word), why)
        return [acquire, job.read(otp.count_pointer, word.name("count"), why, mask=COUNT_MASK)]

    def writes_left(word: Word) -> Let:
        count: Expr = word.name("count")
        rewritten = count if word in limits else ("&&", most, count)
        # A count of 0 is one write, unless the word still has its blank code.
        used = ("?", rewritten, ("+", count, 1), ("!=", word.held, job.channel(word).blank))
        return Let(word.writes_left, ("-", otp.writes, used), "the writes that each word has left")

    # The general count is not said to cover the limit registers, so they are always asked.
    limits = [word for word in job.bank(bank) if job.channel(word).is_limit]
    outputs = [word for word in job.bank(bank) if word not in limits]
    always = [step for word in limits for step in ask(word)]
    asks = [step for word in outputs for step in ask(word)]
    agree = ("||", *(("==", word.name("count"), most) for word in (*outputs, *limits)))
    return [
        section("survey", "count the limits' writes", always),
        section(
            "survey", "count each word's writes", [*asks, _COUNTS_AGREE.on("MaxBank", agree)], most
        ),
        section("survey", "writes left", map(writes_left, job.bank(bank))),
    ]


def _can_write(reserve: int) -> Rule:
    kept = f", and the spec keeps {reserve} in reserve" if reserve else ""
    return Rule(
        name="can_write",
        parameters=("held", "wanted", "left"),
        test=("||", ("==", "held", "wanted"), ("<", reserve, "left")),
        exit=Exit.REFUSED,
        message=(
            *("holds ", ("code", "held"), ", not ", ("code", "wanted")),
            *(", and is worn: writes left ", ("number", "left"), kept),
        ),
        why="a word that differs has a write to spend",
    )
