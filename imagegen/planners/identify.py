"""Tell which part is fitted before anything else: one pointer is a lock here, an output there."""

from imagegen.plan.exits import Exit
from imagegen.plan.steps import Let, Probe, Rule, Section, Step, Wait
from imagegen.planners.job import Job, section

ASKS = 3  # a lost transfer looks like a "no"
ALWAYS_THERE = 0x00  # every part acknowledges its first output's pointer


def identify(job: Job, settle_us: int, settle_why: str) -> list[Section]:
    part = job.board.part
    present = job.command(ALWAYS_THERE, 0, "a part answers")
    sections = [section("identify", "Find the part", [Wait(settle_us, settle_why), present])]
    if not job.options.identify:
        return sections

    subject = f"the part at 0x{job.board.address:02X}"
    acknowledges, ignores, die_id = _rules(part.name)
    steps: list[Step] = []
    for pointer in part.probes:
        why = f"ask for pointer 0x{pointer:02X} {ASKS} times, with a sure answer after each"
        steps.append(Let("answers", 0, why))
        # A "no" may be a power cut, after which the part needs its time again.
        probe = Probe(job.board.address, (pointer,), "answers", settle_us, why)
        steps += [probe, present._replace(why=why)] * ASKS
        if pointer in part.pointers:
            steps += [acknowledges.on(subject, pointer, "answers"), _STEADY.on(subject, "answers")]
        else:
            steps.append(ignores.on(subject, pointer, "answers"))
    if part.die_id:
        steps.append(job.read(part.die_id.pointer, "die_id", "read the die ID", mask=0xFFFF))
        steps.append(die_id.on(subject, "die_id", part.die_id.value))
    return [*sections, section("identify", f"Make sure that it is a {part.name}", steps)]


_STEADY = Rule(
    name="steady",
    parameters=("asked",),
    test=("==", "asked", ASKS),
    exit=Exit.STATION_FAULT,
    message=("answered ", ("number", "asked"), f" of {ASKS} times: check the probes"),
    why="no transfer was lost",
)


def _rules(name: str) -> tuple[Rule, Rule, Rule]:
    wrong = f"is not a {name}: "
    return (
        Rule(
            name="acknowledges",
            parameters=("pointer", "asked"),
            test=("!=", "asked", 0),
            exit=Exit.REFUSED,
            message=(wrong + "it does not acknowledge pointer ", ("hex", "pointer")),
            why=f"a {name} has this pointer",
        ),
        Rule(
            name="ignores",
            parameters=("pointer", "asked"),
            test=("==", "asked", 0),
            exit=Exit.REFUSED,
            message=(wrong + "it acknowledges pointer ", ("hex", "pointer")),
            why=f"a {name} lacks this pointer",
        ),
        Rule(
            name="die_id",
            parameters=("found", "wanted"),
            test=("==", "found", "wanted"),
            exit=Exit.REFUSED,
            message=(wrong + "its die ID is ", ("hex", "found"), ", not ", ("hex", "wanted")),
            why=f"the die ID is that of a {name}",
        ),
    )
