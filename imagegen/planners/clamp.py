"""VCOM behind limit registers, after "Programmable VCOM Limits" in TI's BUF08832 data sheet.

VCOM reads back clamped while OTP keeps the unclamped code, so a reading that equals a limit
tells nothing. With HIGH below LOW, the part ignores both. The data sheet leaves open which kind
of acquire reaches the limits, so both are tried.
"""

from typing import NamedTuple

from imagegen.parts.model import Channel, Part, RewritableOtp, Role
from imagegen.parts.protocol import ACQUIRE_ONE, CODE_MASK
from imagegen.plan.exits import Exit
from imagegen.plan.notation import parse, rule
from imagegen.plan.steps import Call, If, Probe, Routine, Rule, Wait
from imagegen.planners.identify import ASKS
from imagegen.planners.job import Job
from imagegen.planners.otp import acquire_all, acquire_one, if_slow, took_marker
from imagegen.planners.single_word import check_reload, counts_agree, read_count, reload_word
from imagegen.planners.statements import each, let, routine, when

UNCLAMPED = rule(
    "clamped",
    # Crossed limits clamp nothing, but they would cancel a limit that the spec states.
    "lowest <= wanted <= highest or (highest < lowest and not states_a_limit)",
    Exit.REFUSED,
    "is to be {wanted:code}, outside this unit's limits of {lowest:code} to {highest:code}; "
    "state VCOM_LOW and VCOM_HIGH in the spec",
)
OUT_OF_THE_WAY = rule(
    "limit-closed",
    "echo == blank if opened else crossed or vcom != stored",
    Exit.STATION_FAULT,
    "did not stay open while VCOM was read: check the supplies",
)
COUNTED = rule(
    "uncounted",
    "held == wanted or counted or held == blank",
    Exit.REFUSED,
    "holds {held:code}, not {wanted:code}, and this part gives no write count for it, so it is "
    "written only while blank; state the limit as it is, or leave it out of the spec",
)


class Clamp(NamedTuple):
    vcom: Channel
    high: Channel
    low: Channel

    @property
    def limits(self) -> tuple[Channel, Channel]:
        return self.high, self.low


def clamp_of(part: Part) -> Clamp | None:
    found = [part.with_role(role) for role in (Role.VCOM, Role.HIGH_LIMIT, Role.LOW_LIMIT)]
    return Clamp(*(channels[0] for channels in found)) if all(found) else None


def unclamped(job: Job) -> list[Channel]:
    clamp = clamp_of(job.board.part) or ()
    return [channel for channel in job.channels if channel not in clamp]


def read_clamp(job: Job, otp: RewritableOtp, clamp: Clamp) -> Call:
    return routine(
        "read_clamp",
        "After a general acquire, read the limits, and then VCOM from behind them.",
        each(clamp.limits, _read_limit(job, otp)()),
        _read_vcom(job, otp, clamp)(),
    )()


def judge_clamp(clamp: Clamp) -> If:
    vcom, high, low = (channel.name for channel in clamp)
    return when(
        f"{vcom}.stated",
        *(
            let(f"{name} = {limit}.wanted if {limit}.stated else {limit}.held")
            for name, limit in (("lowest", low), ("highest", high))
        ),
        UNCLAMPED.on_word(
            vcom,
            lowest="lowest",
            highest="highest",
            states_a_limit=parse(f"{high}.stated or {low}.stated"),
        ),
    )


def _limit_reloaded(job: Job) -> Rule:
    way_out = "; a spec that leaves the limits out still burns, on a unit that was just powered up"
    cure = way_out + if_slow(job) if job.has_spec else ""
    return rule(
        "limit-not-reloaded",
        "reloaded",
        Exit.STATION_FAULT if job.has_spec else Exit.DONE,
        f"is reloaded by neither kind of acquire, so only its register can be read{cure}",
    )


def _acquire_limit(job: Job, otp: RewritableOtp) -> Routine:
    acquire = acquire_one(job, otp, "word.pointer")
    byte = parse(f"{ACQUIRE_ONE} | word.pointer")
    attempt = Probe(job.board.address, (byte,), "answers", acquire.wait_us, "load the limit")
    return routine(
        "acquire_limit",
        'A part may not acknowledge this acquire, and a lost transfer looks like that "no".',
        let("answers = 0"),
        *[when("not answers", attempt)] * ASKS,
        Wait(acquire.wait_us, "let it load"),
    )


def _read_limit(job: Job, otp: RewritableOtp) -> Routine:
    acquire = _acquire_limit(job, otp)()
    read = job.read("word.pointer", "word.stored", "read the limit")
    is_raised = f"word.first == 0 or (word.blank and word.first != {CODE_MASK})"
    return routine(
        "read_limit",
        "A marker on a limit can move VCOM, so only a limit that must be proved gets one.",
        acquire,
        read,
        let("word.counted = 0"),
        when(
            "word.stated" if job.has_spec else 1,
            let("word.first = word.stored"),
            read_count(job, otp, "word.first_count"),
            let(
                f"word.marker = word.first + 1 if {is_raised} else word.first - 1",
                "away from VCOM, where there is room",
            ),
            job.show("word.marker", "set a marker"),
            job.read("word.pointer", "word.echo", "read the marker back"),
            acquire,
            read,
            when("word.stored != word.first", read),  # a garbled reply would cost it its count
            read_count(job, otp),
            let("word.counted = word.stored == word.first", "only its own acquire gives a count"),
            when("not word.counted", acquire_all(job, otp), read),
            let("word.reloaded = word.stored == word.first"),
            when("not word.reloaded", job.show("word.first", "put the limit back")),
            let("word.stored = word.first"),
            took_marker(job),
            _limit_reloaded(job).on_word(),
            when("word.counted", counts_agree(job)),
        ),
    )


def _read_vcom(job: Job, otp: RewritableOtp, clamp: Clamp) -> Routine:
    vcom, high, low = (channel.name for channel in clamp)
    return routine(
        "read_vcom",
        "VCOM reads back clamped, so a limit that it reads equal to is opened for a moment.",
        acquire_one(job, otp, clamp.vcom.pointer, f"load {vcom} from OTP"),
        job.read(clamp.vcom.pointer, "shown", f"read {vcom}"),
        let(f"crossed = {high}.stored < {low}.stored"),
        each(
            clamp.limits,
            let("word.opened = shown == word.stored and not crossed"),
            when("word.opened", job.show("word.blank", "open the limit, in its register only")),
        ),
        each([clamp.vcom], reload_word(job, otp)()),
        each(
            clamp.limits,
            let("word.echo = word.stored"),
            when(
                "word.opened",
                job.read("word.pointer", "word.echo", "is it still open?"),
                job.show("word.stored", "put the limit back: an acquire may not"),
            ),
        ),
        each(clamp.limits, OUT_OF_THE_WAY.on_word(crossed="crossed", vcom=f"{vcom}.stored")),
        each([clamp.vcom], *check_reload(job)),
    )
