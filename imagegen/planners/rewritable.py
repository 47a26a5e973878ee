"""Plans for OTP with a counted number of writes, in banks that BKSEL chooses.

After the "Nonvolatile Memory" sections of TI's BUF22821 and BUF08832 data sheets.
"""

from imagegen.parts.model import RewritableOtp
from imagegen.parts.protocol import MID_SCALE
from imagegen.plan.exits import Exit
from imagegen.plan.model import Word
from imagegen.plan.notation import rule
from imagegen.plan.steps import Routine, Rule, Section, Step
from imagegen.planners import first_write
from imagegen.planners.bksel import in_bank, on_bank, prove_held, prove_wire
from imagegen.planners.clamp import COUNTED, clamp_of, judge_clamp, read_clamp, unclamped
from imagegen.planners.job import Job
from imagegen.planners.markers import compare, each_stated, keep_as, list_changes
from imagegen.planners.otp import (
    analog_supply,
    burn_word,
    remove_markers,
    set_markers,
    took_marker,
)
from imagegen.planners.single_word import check_reload, read_count, reload_word
from imagegen.planners.statements import each, let, routine, section, when

BAD_WORD = MID_SCALE  # what a word with two failed bits reads, so writing it proves nothing


def survey(job: Job, otp: RewritableOtp) -> list[Section]:
    """The last bank comes first, here and in the read-back: that saves two moves of the pin."""
    read = _survey_bank(job, otp)
    return [
        prove_wire(job, otp),
        *(on_bank(job, otp, "survey", bank, "read it", read()) for bank in reversed(job.banks)),
        prove_held(job, otp, "survey"),
        *(in_bank("survey", bank, "list what differs", list_changes(job)) for bank in job.banks),
    ]


def burn_unit(job: Job, otp: RewritableOtp) -> list[Section]:
    judge, write = _judge_bank(job), _write_bank(job, otp)
    read_back = [_read_otp(job, otp)(), *_read_clamped(job, otp), keep_as(job, "after")]
    rounds = [(bank, "burn the words that differ", 0) for bank in job.banks]
    rounds += [
        (bank, "burn the mid-scale words, which prove nothing, last", 1)
        for bank in job.banks
        if any(word.bank == bank and _may_be(word, BAD_WORD) for word in job.words)
    ]
    return [
        *(in_bank("judge", bank, "every word can be done", *judge) for bank in job.banks),
        section("write", "Nothing is known of the fixture yet", *first_write.START),
        *(on_bank(job, otp, "write", bank, title, write(late)) for bank, title, late in rounds),
        section("write", "Did any write take?", first_write.conclude(analog_supply(otp))),
        *(on_bank(job, otp, "verify", b, "read it back", *read_back) for b in reversed(job.banks)),
        prove_held(job, otp, "verify"),
        *(in_bank("verify", bank, "compare with the spec", compare(job)) for bank in job.banks),
    ]


def _may_be(word: Word, code: int) -> bool:
    return word.per_unit[0] <= code <= word.per_unit[1] if word.per_unit else word.code == code


def _read_otp(job: Job, otp: RewritableOtp) -> Routine:
    channels = unclamped(job)
    return routine(
        "read_otp",
        "Mark every register, and see an acquire remove every marker.",
        *set_markers(job, otp, channels),
        read_count(job, otp, "first_count"),
        each(channels, took_marker(job)),
        *remove_markers(job, otp, channels),
    )


def _read_clamped(job: Job, otp: RewritableOtp) -> list[Step]:
    clamp = clamp_of(job.board.part)
    return [read_clamp(job, otp, clamp)] if clamp else []


def _survey_bank(job: Job, otp: RewritableOtp) -> Routine:
    clamp, used = (
        clamp_of(job.board.part),
        "word.count + 1 if word.count else word.held != word.blank",
    )
    left = let(f"word.left = {otp.writes} - ({used})", "a count of 0 is one write, or none")
    outputs = [channel for channel in job.channels if not channel.is_limit]
    return routine(
        "survey_bank",
        "Read the codes, and how many writes each word has left. MaxBank reads writes - 1.",
        _read_otp(job, otp)(),
        read_count(job, otp, "most_used"),
        let("most_used = most_used | first_count", "a brown-out may clear one reading"),
        *_read_clamped(job, otp),
        keep_as(job, "held"),
        each(
            unclamped(job),
            let("word.count = 0"),
            when("most_used", reload_word(job, otp)(), *check_reload(job)),
        ),
        each(outputs, left),
        *([each(clamp.limits, when("word.counted", left))] if clamp else []),
    )


def _judge_bank(job: Job) -> list[Step]:
    can_write = _can_write(job.options.reserve_writes).on_word()
    clamp = clamp_of(job.board.part)
    if clamp is None:
        return [each_stated(job, can_write)]
    outputs = [channel for channel in job.channels if not channel.is_limit]
    return [
        each(outputs, when("word.stated", can_write)),
        each(clamp.limits, when("word.stated", COUNTED.on_word(), when("word.counted", can_write))),
        judge_clamp(clamp),
    ]


def _write_bank(job: Job, otp: RewritableOtp) -> Routine:
    read_back: list[Step] = [_read_otp(job, otp)()]
    if clamp := clamp_of(job.board.part):
        is_clamped = " or ".join(f"word.pointer == {channel.pointer}" for channel in clamp)
        read_back.append(when(is_clamped, read_clamp(job, otp, clamp)))
    proof = first_write.prove(
        analog_supply(otp),
        *read_back,
        took="word.stored == word.wanted and not mid_scale",
        missed="word.stored != word.wanted",
    )
    is_due = f"word.held != word.wanted and (word.wanted == {BAD_WORD}) == mid_scale"
    return routine(
        "write_bank mid_scale",
        "A bad word reads mid-scale, so only a write of another code can prove the fixture.",
        each_stated(job, when(is_due, burn_word(job, otp), proof)),
    )


def _can_write(reserve: int) -> Rule:
    kept = f", and the spec keeps {reserve} in reserve" if reserve else ""
    return rule(
        "worn",
        f"held == wanted or {reserve} < left",
        Exit.REFUSED,
        "holds {held:code}, not {wanted:code}, and is worn: writes left {left}" + kept,
    )
