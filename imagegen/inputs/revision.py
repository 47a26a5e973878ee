"""Files as a git revision has them. The user's `git` is only ever asked to read."""

import os
import subprocess
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from imagegen.findings import checks
from imagegen.findings.finding import Place, UsageError, input_error
from imagegen.findings.wording import printable, quote
from imagegen.inputs.files import InputFile, check_size, decode, reason
from imagegen.inputs.folders import Files

_FOLDER, _LINK, _SUBMODULE = "040000", "120000", "160000"
_MOST_LINKS = 40


class _Entry(NamedTuple):
    mode: str
    object: str
    size: int
    repository: Path


def _git(folder: Path, *arguments: str, given: bytes = b"") -> "subprocess.CompletedProcess[bytes]":
    try:
        return subprocess.run(["git", *arguments], cwd=folder, input=given, capture_output=True)
    except OSError as error:
        raise UsageError(f"can't run git: {reason(error)}; put it on the PATH") from None


def _said(run: "subprocess.CompletedProcess[bytes]") -> str:
    return printable(decode(run.stderr).strip().partition("\n")[0].removeprefix("fatal: "))


def repository_of(path: Path) -> Path:
    """The top of the work tree. The path itself may be gone."""
    whole = Path(os.path.realpath(path))
    run = _git(next(filter(Path.is_dir, (whole, *whole.parents))), "rev-parse", "--show-toplevel")
    if run.returncode:
        cure = "run this in one, or compare two folders"
        raise UsageError(f"{whole} is not in a git repository ({_said(run)}): {cure}")
    return Path(os.path.realpath(os.fsdecode(run.stdout.removesuffix(b"\n"))))


def without_ignored(repository: Path, paths: Iterable[Path]) -> list[Path]:
    """What git ignores, such as a build's scratch copy, is no part of a change."""
    named = {os.fsencode(os.path.realpath(one.parent) + os.sep + one.name): one for one in paths}
    run = _git(repository, "check-ignore", "-z", "--stdin", given=b"\0".join(named))
    ignored = set(run.stdout.split(b"\0"))
    return [path for name, path in named.items() if name not in ignored]


class Revision(Files):
    """What lies outside the repository has no history, and is read from the disk."""

    def __init__(self, repository: Path, name: str) -> None:
        super().__init__()
        self._top, self._name = repository, name
        self._entries = {repository: _Entry(_FOLDER, "", 0, repository)}
        base, dots, branch = name.partition("...")
        if dots:  # where a branch left its base, as in `git diff main...`
            found = _git(repository, "merge-base", "--end-of-options", base, branch or "HEAD")
        else:
            found = _git(repository, "rev-parse", "-q", "--verify", "--end-of-options", name)
        if found.returncode or not self._list(repository, decode(found.stdout).strip()):
            cure = "name one branch, tag or commit; a shallow clone must fetch it first"
            raise UsageError(f"git knows no revision {quote(name)}: {cure}")

    def fetch(self, path: Path, limit: int, named_at: Place | None) -> InputFile:
        place, target = named_at or Place(str(path)), self._followed(path)
        if not target.is_relative_to(self._top):
            return InputFile(path, super().fetch(target, limit, named_at).data)
        entry, cause = self._entries.get(target), "there is no such file"
        if entry and entry.size > limit:
            return check_size(InputFile(path, bytes(limit + 1)), limit, place)
        if entry and entry.mode not in (_FOLDER, _SUBMODULE):
            # With the filters of a checkout, a workbook that Git LFS keeps is itself again.
            inside = f"--path={target.relative_to(entry.repository).as_posix()}"
            run = _git(entry.repository, "cat-file", "--filters", inside, entry.object)
            if not run.returncode:
                return check_size(InputFile(path, run.stdout), limit, place)
            cause = _said(run)
        message = f"can't read {path} as of {quote(self._name)}: {cause}"
        cure = "check that it was committed; a submodule must be checked out"
        raise input_error(checks.UNREADABLE_FILE, place, message, cure)

    def is_folder(self, path: Path) -> bool:
        entry = self._entries.get(self._followed(path))
        return entry is not None and entry.mode in (_FOLDER, _SUBMODULE)

    def exists(self, path: Path) -> bool:
        return self._followed(path) in self._entries

    def walk(self, folder: Path) -> Iterator[Path]:
        start = self._followed(folder).parts
        for path in sorted(one for one in self._entries if one.parts[: len(start)] == start):
            inside = path.parts[len(start) :]
            if not any(part.startswith(".") for part in inside) and not self.is_folder(path):
                yield folder.joinpath(*inside)

    def _list(self, repository: Path, commit: str) -> bool:
        run = _git(repository, "ls-tree", "-r", "-t", "-l", "-z", "--full-tree", commit)
        for line in filter(None, run.stdout.split(b"\0")):
            about, _, name = line.partition(b"\t")
            mode, _, object_id, size = about.decode().split()
            path = repository / os.fsdecode(name)
            self._entries[path] = _Entry(mode, object_id, int(size.strip("-BAD") or 0), repository)
            if mode == _SUBMODULE and (path / ".git").exists():
                self._list(path, object_id)
        return not run.returncode

    def _followed(self, path: Path) -> Path:
        """With each link followed as the revision has it."""
        ahead, here, links = list(path.absolute().parts), Path(), 0
        while ahead and links <= _MOST_LINKS:
            part = ahead.pop(0)
            here = here.parent if part == ".." else here / part
            if not here.is_relative_to(self._top) and "\0" not in str(here):
                here = Path(os.path.realpath(here))
            elif (entry := self._entries.get(here)) and entry.mode == _LINK:
                link = _git(entry.repository, "cat-file", "blob", entry.object).stdout
                ahead[:0], here, links = Path(os.fsdecode(link)).parts, here.parent, links + 1
        return here
