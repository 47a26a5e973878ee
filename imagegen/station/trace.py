"""`--trace`: a line for each transfer, in i2ctransfer's notation. The script does the same."""

from contextlib import suppress
from pathlib import Path
from typing import Self

from imagegen.findings.wording import printable
from imagegen.inputs.files import reason
from imagegen.plan.exits import TRACE_MARK, Exit
from imagegen.station.stop import Stop
from imagegen.version import __version__


class Trace:
    """It appends, so that a second try keeps the evidence of the first."""

    def __init__(self, path: Path, title: str, site: str | None = None) -> None:
        self._path = path
        self._title = title
        self._suffix = "" if site is None else f" [site {site}]"

    def __enter__(self) -> Self:
        try:
            if self._path.is_file() and self._path.stat().st_size:
                with self._path.open("rb") as earlier:
                    if not earlier.readline(100).startswith(TRACE_MARK.encode()):
                        raise OSError("it is another kind of file")
            self._file = self._path.open("ab", buffering=0)
        except OSError as error:
            problem = f"can't write the trace {self._path}: {reason(error)}; name a new file"
            raise Stop(Exit.STATION_FAULT, "trace", problem) from None
        self(f"{TRACE_MARK} {__version__}: {self._title}")
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._file.close()

    def __call__(self, line: str) -> None:
        with suppress(OSError):  # a full disk is no reason to leave a unit half burned
            self._file.write(printable(line + self._suffix).encode(errors="replace") + b"\n")
