"""`init`, `parts`, `explain` and `schema`."""

from enum import StrEnum
from typing import Annotated

import typer

from imagegen.cli.console import reporting_errors, say
from imagegen.findings import render
from imagegen.findings.checks import CHECKS
from imagegen.findings.finding import UsageError
from imagegen.findings.wording import columns, quote, suggest


class SchemaName(StrEnum):
    spec = "spec"
    plan = "plan"


def init(part: Annotated[str, typer.Argument(help="Such as BUF12840.")]) -> None:
    """Print a commented starter spec that names every channel.

    Example: imagegen init BUF20820 > panel.yaml
    """
    from imagegen.api.boards import part_named
    from imagegen.spec.writer import starter

    with reporting_errors():
        print(starter(part_named(part)), end="")


def parts(part: Annotated[str | None, typer.Argument(help="One part, in detail.")] = None) -> None:
    """List the parts, or one part's channels, pointers and limits.

    Example: imagegen parts BUF22821
    """
    from imagegen.api.boards import part_named
    from imagegen.cli.part_tables import part_details, parts_overview

    with reporting_errors():
        say(parts_overview() if part is None else part_details(part_named(part)))


def explain(
    code: Annotated[
        str | None, typer.Argument(help="A finding's code; without one, the list.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every check, as Markdown.")] = False,
) -> None:
    """Explain a finding at length.

    Example: imagegen explain ladder-order
    """
    with reporting_errors():
        if everything:
            print(render.checks_page())
        elif code is None:
            say(columns([check.code, check.severity, check.summary] for check in CHECKS.values()))
        elif check := CHECKS.get(code.lower()):
            say(render.explain(check))
        else:
            cure = suggest(code, CHECKS, "`imagegen explain` lists them")
            raise UsageError(f"no check is called {quote(code)}: {cure}")


def schema(
    name: Annotated[SchemaName, typer.Argument(help="Which format.")] = SchemaName.spec,
) -> None:
    """Print the JSON Schema of a spec, for an editor.

    Example: imagegen schema > spec.schema.json
    """
    from imagegen.inputs.schemas import schema_text

    print(schema_text(name), end="")
