"""Read unit logs."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

from imagegen.api.arguments import PathName
from imagegen.findings.finding import UsageError
from imagegen.findings.wording import quote
from imagegen.records.runs import read_runs
from imagegen.records.summary import Records

_SPANS = {"m": "minutes", "h": "hours", "d": "days"}


def read_records(
    *logs: PathName,
    serial: str | None = None,
    since: datetime | str | None = None,
    progress: Callable[[int], None] = lambda _: None,
) -> Records:
    """The burns in these logs. `progress` is told of each line's length, in bytes."""
    start = None if since is None else _moment(since)
    runs, bad_lines, named = read_runs(dict.fromkeys(map(Path, logs)), serial, progress)
    kept = runs if start is None else [run for run in runs if run.time >= start]
    return Records(kept, bad_lines, named, serial)


def _moment(since: datetime | str) -> datetime:
    """A time with no zone is local."""
    try:
        if isinstance(since, datetime):
            return since.astimezone()
        if span := re.fullmatch(r"([0-9]+) ?([mhd])", since.strip()):
            return datetime.now(UTC) - timedelta(**{_SPANS[span[2]]: int(span[1])})
        moment = datetime.fromisoformat(since.strip())
        return moment if moment.tzinfo else moment.astimezone()
    except (ValueError, OverflowError, OSError):
        cure = "give 2026-03-02, 2026-03-02T06:00, or a span such as 8h or 7d"
        raise UsageError(f"--since {quote(str(since))} is no time: {cure}") from None
