"""The unit log: JSON Lines that several stations can share."""

import json
import os
import platform
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from imagegen.inputs.files import reason
from imagegen.plan.document import plan_digest
from imagegen.plan.exits import Exit
from imagegen.station.result import Result
from imagegen.station.stop import Stop
from imagegen.version import __version__

FORMAT = "imagegen-record"
VERSION = 1

# A slip in the options must not append to a spec, a plan or a simulator file.
_NEVER_LOGS = (".yaml", ".yml", ".csv", ".xlsx", ".hex", ".bin", ".sh")


class UnitLog:
    """One run's entries. A `started` entry with no `finished` one after it is a crash."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._run = uuid.uuid4().hex

    def check(self) -> None:
        with self._opened():
            pass

    def started(self, result: Result) -> None:
        unknown = {
            "exit": None,
            "verdict": "STARTED",
            "message": "the first write is about to go out",
        }
        words = [
            word | {"after": None, "writes_left_after": None} for word in result.as_dict()["words"]
        ]
        self._append("started", result, unknown | {"locked_after": None, "words": words})

    def finished(self, result: Result) -> None:
        self._append("finished", result, {})

    def _append(self, event: str, result: Result, overrides: dict[str, object]) -> None:
        entry = {
            "format": FORMAT,
            "version": VERSION,
            "event": event,
            "run": self._run,
            "time": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "station": platform.node(),
            "tool_version": __version__,
            "plan_digest": plan_digest(result.plan),
            "spec_sha256": result.plan.spec_sha256,
        }
        line = json.dumps(entry | result.as_dict() | overrides).encode() + b"\n"
        with self._opened() as file, _exclusive(file):
            if size := file.seek(0, os.SEEK_END):
                file.seek(size - 1)
                # A crash may have torn the last line; ours must not be joined to it.
                line = line if file.read(1) == b"\n" else b"\n" + line
            file.write(line)
            file.flush()
            os.fsync(file.fileno())

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        try:
            with self._path.open("a+b") as file:
                file.seek(0)
                if self._path.suffix.lower() in _NEVER_LOGS or file.read(2) in (b"{\n", b"{\r"):
                    raise OSError("it is another kind of file")
                yield file
        except OSError as error:
            cure = "name a .jsonl file in a folder that exists, is writable and has room"
            problem = f"can't write the log {self._path}: {reason(error)}; {cure}"
            raise Stop(Exit.STATION_FAULT, "log", problem) from None


@contextmanager
def _exclusive(file: BinaryIO) -> Iterator[None]:
    """Appending alone is not atomic on Windows or on a network share."""
    if sys.platform == "win32":
        import msvcrt

        far_past_the_end = 2**31 - 2  # a Windows lock also blocks readers, so lock no real byte
        file.seek(far_past_the_end)
        msvcrt.locking(file.fileno(), msvcrt.LK_LOCK, 1)
        try:
            yield
        finally:
            file.seek(far_past_the_end)
            msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX)  # closing the file releases it
        yield
