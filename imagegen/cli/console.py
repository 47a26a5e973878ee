"""How commands print, and how their errors become exit codes."""

import json
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import TextIO, TypeVar

import typer

from imagegen.findings.finding import Finding, InputError, UsageError
from imagegen.findings.render import as_data, as_text
from imagegen.findings.wording import printable
from imagegen.plan.exits import Exit

T = TypeVar("T")

PROGRESS_AFTER_SECONDS = 0.5


class TextOrJson(StrEnum):
    text = "text"
    json = "json"


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2))


def say(text: str, stream: TextIO | None = None) -> None:
    print(text, file=stream or sys.stdout)


def warn(findings: Iterable[Finding]) -> None:
    """Findings beside a command's real output go to stderr."""
    for found in findings:
        print(as_text(found), end="\n\n", file=sys.stderr)


@contextmanager
def reporting_errors(output_format: str = "text") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if output_format == "json":
            print_json({"exit": Exit.DIFFERENT, "findings": list(map(as_data, error.findings))})
        else:
            warn(error.findings)
        raise typer.Exit(Exit.DIFFERENT) from None
    except UsageError as error:
        if output_format == "json":
            print_json({"exit": Exit.USAGE, "problems": [str(error)]})
        print(f"error: {printable(str(error))}", file=sys.stderr)
        raise typer.Exit(Exit.USAGE) from None


class Progress:
    """A counter on a terminal, for runs that are long enough to need one."""

    def __init__(self, total: int) -> None:
        self._total = total
        self._due = time.monotonic() + PROGRESS_AFTER_SECONDS
        self._width = 0

    def track(self, items: Iterable[T]) -> Iterator[T]:
        for done, item in enumerate(items, 1):
            yield item
            if time.monotonic() > self._due and sys.stderr.isatty():
                text = f"{done} of {self._total} specs"
                print(f"\r{text}", end="", file=sys.stderr, flush=True)
                self._due, self._width = time.monotonic() + 0.1, len(text)
        self.clear()

    def clear(self) -> None:
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)
            self._width = 0
