"""Whether the outputs on disk are what a build would write. Nothing here writes."""

from collections.abc import Collection, Iterator
from pathlib import Path

from imagegen.design.model import Design
from imagegen.findings import checks
from imagegen.findings.finding import Finding, Place, finding
from imagegen.findings.wording import listing
from imagegen.outputs.files import make_outputs, possible_outputs


def check_outputs(design: Design, spec: Path, out: Path) -> Iterator[Finding]:
    wanted, wrong = make_outputs(design), dict[str, list[str]]()
    for path in possible_outputs(design.name, out):
        found = _content(path)
        if found != wanted.get(path.name):
            state = "missing" if found is None else "stale" if path.name in wanted else "left over"
            wrong.setdefault(state, []).append(path.name)
    for state, names in wrong.items():
        message = f"in {out / design.name}, {listing(names)} {'are' if names[1:] else 'is'} {state}"
        cure = "run the same command without --check, and commit what it writes"
        yield finding(checks.STALE_OUTPUT, Place(str(spec)), message, cure)


def find_orphans(out: Path, names: Collection[str]) -> Iterator[Finding]:
    """Folders that a build wrote, for a spec that is not among `names`."""
    for folder in sorted(out.glob("*")):
        if folder.name not in names and any(map(Path.is_file, possible_outputs(folder.name, out))):
            message = f"{folder} holds outputs of a spec that is gone"
            cure = "delete the folder; or, if its spec lies elsewhere, name that one's folder too"
            yield finding(checks.STALE_OUTPUT, Place(str(folder)), message, cure)


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes() if path.is_file() else None
    except OSError:
        return None
