"""Show a bank on the panel through the registers alone. There is no Burn step here."""

from imagegen.parts.protocol import TO_OUTPUTS
from imagegen.plan.exits import Exit
from imagegen.plan.expressions import Expr
from imagegen.plan.model import DRIVEN
from imagegen.plan.steps import Rule, Section, Select, Step, Write
from imagegen.planners.job import Job, section, word_bytes

_SHOWN = Rule(
    name="shown",
    parameters=("held", "wanted"),
    test=("==", "held", "wanted"),
    exit=Exit.REFUSED,
    message=(
        *("shows ", ("code", "held"), " instead of ", ("code", "wanted")),
        "; a lock or a VCOM limit in the part can cause that",
    ),
    why="the register took the code",
)


def preview(job: Job, bank: int, bksel_us: int) -> list[Section]:
    wanted = dict(job.wanted(bank))
    bursts = list(job.bursts(wanted))
    steps: list[Step] = []
    for run in bursts:
        words: list[Expr] = [wanted[word] for word in run]
        if run is bursts[-1]:
            words[-1] = ("|", TO_OUTPUTS, words[-1])  # only now do all outputs move, together
        data = (job.pointer(run[0]), *(byte for word in words for byte in word_bytes(word)))
        steps.append(Write(job.board.address, data, 0, "load the registers"))
    steps += job.read_words(wanted, lambda word: word.after, "read them back")
    steps += [_SHOWN.on(word.label, word.after, code) for word, code in wanted.items()]
    select = [Select(bank, bksel_us, "show this bank")] if job.board.part.banks > 1 else []
    return [
        section("preview", "Select the bank", select, when=DRIVEN),
        section("preview", f"Show bank {bank}", steps),
    ]
