"""`inspect` and `diff`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import imagegen
from imagegen.cli.console import print_json, reporting_errors, warn
from imagegen.cli.options import BoardFacts
from imagegen.plan.exits import Exit


class InspectFormat(StrEnum):
    text = "text"
    json = "json"
    yaml = "yaml"


class DiffFormat(StrEnum):
    text = "text"
    json = "json"
    markdown = "markdown"


def inspect(
    image: Annotated[Path, typer.Argument(help="A .hex or .bin.", readable=False)],
    board: BoardFacts,
    against: Annotated[
        Path | None, typer.Option(metavar="SPEC", help="Compare with it.", readable=False)
    ] = None,
    output_format: Annotated[
        InspectFormat, typer.Option("--format", help="`yaml` gives a spec back.")
    ] = InspectFormat.text,
) -> None:
    """Decode an EEPROM image, compare it with a spec, or turn it into one.

    Example: imagegen inspect dump.hex --against panel.yaml
    """
    with reporting_errors(output_format):
        found = imagegen.inspect_image(image, against=against, **board.arguments())
        if output_format == "json":
            print_json(found.as_dict())
        else:
            text = found.as_spec().rstrip() if output_format == "yaml" else found.as_text()
            warn(found.findings)
            print(text)
    if found.differs:
        raise typer.Exit(Exit.DIFFERENT)


def diff(
    old: Annotated[
        Path, typer.Argument(help="The spec that units were burned with.", readable=False)
    ],
    new: Annotated[Path, typer.Argument(help="The changed spec.", readable=False)],
    output_format: Annotated[
        DiffFormat, typer.Option("--format", help="`markdown` is for a pull request.")
    ] = DiffFormat.text,
) -> None:
    """Show what changed in codes and millivolts, and whether burned units can follow.

    Example: imagegen diff rev-a.yaml rev-b.yaml --format markdown
    """
    from imagegen.review.diff_text import diff_as_markdown, diff_as_text

    with reporting_errors(output_format):
        found = imagegen.diff(old, new)
    if output_format == "json":
        print_json(found.as_dict())
    else:
        print(diff_as_markdown(found) if output_format == "markdown" else diff_as_text(found))
    if found.differs:
        raise typer.Exit(Exit.DIFFERENT)
