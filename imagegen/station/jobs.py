"""What a session does with its plan: the sequence of a burn, a look, and a preview."""

from collections.abc import Callable

from imagegen.plan.exits import Exit
from imagegen.plan.model import BURNING, JUDGING, LOOKING
from imagegen.station.result import Result
from imagegen.station.runner import Run
from imagegen.station.session import Session
from imagegen.station.stop import Problem, Stop


def check(session: Session) -> Exit:
    return Exit.READY if judged(session).changes else Exit.DONE


def burn(session: Session, confirm: Callable[[Result], bool] | None = None) -> Exit:
    run = judged(session)
    if confirm and run.changes:
        shown = session.result(Exit.READY)
        if not confirm(shown):
            raise Stop(Exit.USAGE, "not-confirmed", "the burn was not confirmed")
        run = judged(session)  # a unit can be swapped while a person reads the question
        if session.result(Exit.READY) != shown:
            raise Stop(
                Exit.STATION_FAULT, "swapped", "the unit changed while the question was open"
            )
    return write(session, run)


def judged(session: Session) -> Run:
    """A run that has found the unit able to take the plan."""
    run = session.start()
    run.execute(JUDGING)
    return run


def write(session: Session, run: Run) -> Exit:
    def record_the_start() -> None:
        if session.log:
            session.log.started(session.result(Exit.READY))

    run.execute(BURNING, before_first_burn=record_the_start)
    return Exit.DONE


def look(session: Session) -> Exit:
    run = session.start()
    run.execute(LOOKING)
    if run.changes:
        first, *others = (Problem("differs", change) for change in run.changes)
        raise Stop(Exit.DIFFERENT, *first, *others)
    run.execute(("judge",))  # the right codes can still be clamped by limits left in the unit
    return Exit.DONE


def preview(session: Session) -> Exit:
    session.start().execute(("identify", "preview"))
    return Exit.DONE
