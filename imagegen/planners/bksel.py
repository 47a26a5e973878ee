"""Move BKSEL, and prove each time that the part saw it.

With a broken wire, one bank's codes would land in the other. A change of BKSEL reloads the
registers, so it must remove a marker.
"""

from imagegen.parts.model import RewritableOtp
from imagegen.plan.exits import Exit
from imagegen.plan.expressions import Expr
from imagegen.plan.model import DRIVEN, HANDLED
from imagegen.plan.notation import rule
from imagegen.plan.steps import Phase, Routine, Section, Select, Step
from imagegen.planners.job import Job
from imagegen.planners.otp import acquire_one, if_slow, took_marker
from imagegen.planners.statements import let, routine, section, when


def select(job: Job, otp: RewritableOtp, bank: Expr, why: str) -> Select:
    return Select(bank, max(2 * otp.bksel_us, job.options.acquire_us), why)


def prove_wire(job: Job, otp: RewritableOtp) -> Section:
    """Both ways: a command that lets go of the pin passes one. It ends on the job's last bank."""
    first, last, switch = job.channels[0], job.banks[-1], _switch(job, otp)
    return section(
        "identify",
        "Prove the BKSEL wire, in both directions",
        select(job, otp, 1 - last, "look at one bank"),
        acquire_one(job, otp, first.pointer, f"load {first.name} from OTP"),
        job.read(first.pointer, "left_behind", f"read {first.name}"),
        select(job, otp, last, "and then at the other"),
        let(f"selected = {last}"),
        switch(1 - last),
        switch(last),
        when=DRIVEN,
    )


def prove_held(job: Job, otp: RewritableOtp, phase: Phase) -> Section:
    """Follows a phase's last reading, as only a move shows that the pin had not slipped."""
    switch, bank = _switch(job, otp), job.banks[0]
    return section(phase, "Prove that BKSEL held", switch(1 - bank), switch(bank), when=DRIVEN)


def in_bank(phase: Phase, bank: int, title: str, *steps: Step) -> Section:
    """Steps that send nothing, and so leave the pin alone."""
    title = f"Bank {bank}: {title}"
    return section(phase, title, let(f"bank = {bank}"), *steps, when=HANDLED[bank])


def on_bank(
    job: Job, otp: RewritableOtp, phase: Phase, bank: int, title: str, *steps: Step
) -> Section:
    title = f"Bank {bank}: {title}"
    return section(phase, title, _switch(job, otp)(bank), *steps, when=HANDLED[bank])


def _switch(job: Job, otp: RewritableOtp) -> Routine:
    first = job.channels[0]
    switched = rule(
        "bksel",
        "echo != marker",
        Exit.STATION_FAULT,
        f"did not switch the bank: check its wire and the --bksel command{if_slow(job)}",
    )
    return routine(
        "switch_to bank",
        "A change of BKSEL reloads the registers, so it must remove a marker.",
        when(
            f"{DRIVEN} and selected != bank",
            # No acquire here: a late one would remove the marker, and the wire get the credit.
            job.read(first.pointer, "here", f"read {first.name}"),
            let(
                "marker = here ^ (2 if here ^ 1 == left_behind else 1)",
                "neither bank holds this code",
            ),
            job.show("marker", "set a marker", first.pointer),
            job.read(first.pointer, "echo", "read the marker back"),
            took_marker(job).rule.on(first.name),
            select(job, otp, "bank", "BKSEL must be stable before an acquire"),
            job.read(first.pointer, "echo", "look for the marker"),
            switched.on("BKSEL"),
            let("left_behind = here"),
            let("selected = bank"),
        ),
    )
