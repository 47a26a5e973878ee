"""The `imagegen` command: options in, text and an exit code out."""

from typing import Annotated

import typer

from imagegen.cli import compiling, line, reference, reviewing, tuning, units
from imagegen.cli.grouping import with_groups
from imagegen.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for command in (
    compiling.validate,
    compiling.build,
    compiling.plan,
    units.probe,
    units.burn,
    units.verify,
    line.station,
    line.records,
    units.preview,
    units.read,
    tuning.tune,
    tuning.grade,
    reviewing.inspect,
    reviewing.diff,
    reference.init,
    reference.parts,
    reference.explain,
    reference.schema,
):
    # Left to itself, typer cuts a summary off at the terminal's edge.
    app.command(short_help=(command.__doc__ or "").partition("\n")[0])(with_groups(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"imagegen {__version__}")
        raise typer.Exit


@app.callback()
def imagegen(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Compile gamma specs for TI's LCD gamma buffers into EEPROM images and guarded burns.

    Example: imagegen init BUF12840 > panel.yaml
    """
