"""`burn`, `verify`, `preview` and `read`."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

import imagegen
from imagegen.api.specs import load_plan_with_warnings
from imagegen.cli.console import TextOrJson, print_json, reporting_errors, warn
from imagegen.cli.options import Chip, Ea0, Ea1, Vs
from imagegen.cli.screens import outcome, proposal
from imagegen.findings.finding import UsageError
from imagegen.findings.wording import quote
from imagegen.plan.model import Plan
from imagegen.station.signals import caught_signals

if TYPE_CHECKING:
    from imagegen import Result

SpecOrPlan = Annotated[Path, typer.Argument(help="A spec, or a NAME.plan.json.", readable=False)]
BusName = Annotated[
    str,
    typer.Option(
        "--bus", metavar="BUS", help="A Linux bus number, /dev/i2c-N, ftdi://... or sim:FILE."
    ),
]
Bksel = Annotated[
    str | None,
    typer.Option(
        metavar="CMD", help="Drives BKSEL and holds it; gets 0 or 1 as its last argument."
    ),
]
Bank = Annotated[
    int | None, typer.Option(metavar="N", help="BKSEL is held at N; only that bank is handled.")
]
Codes = Annotated[
    list[str] | None,
    typer.Option("--code", metavar="CH=N", help="A per-unit code; bank1.CH=N for one bank."),
]
Volts = Annotated[
    list[str] | None, typer.Option("--volts", metavar="CH=V", help="A per-unit value in volts.")
]
Format = Annotated[TextOrJson, typer.Option("--format", help="`json` prints one document.")]


def burn(
    spec: SpecOrPlan,
    bus: BusName,
    bksel: Bksel = None,
    bank: Bank = None,
    codes: Codes = None,
    volts: Volts = None,
    check: Annotated[bool, typer.Option("--check", help="Judge the unit; burn nothing.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Don't ask.")] = False,
    serial: Annotated[str | None, typer.Option(metavar="S", help="The unit's name.")] = None,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Append JSON Lines.", readable=False)
    ] = None,
    output_format: Format = TextOrJson.text,
) -> None:
    """Burn a unit, and read it back. This can't be undone.

    Example: imagegen burn panel.yaml --bus sim:unit.json --serial SN-0042 --log units.jsonl
    """
    shown: list[Result] = []

    def ask(found: "Result") -> bool:
        shown.append(found)
        screen = sys.stderr if output_format == "json" else sys.stdout
        print(proposal(found), file=screen, flush=True)
        if not (sys.stdin and sys.stdin.isatty()):
            raise UsageError("there is no terminal to confirm on: give --yes to burn")
        print("Burn this unit? [y/N] ", end="", file=sys.stderr, flush=True)
        return sys.stdin.readline().strip().lower() in ("y", "yes")

    _conclude(
        lambda: imagegen.burn(
            _load(spec),
            bus,
            bksel=bksel,
            bank=bank,
            codes=_pairs("--code", codes),
            volts=_pairs("--volts", volts),
            check=check,
            serial=serial,
            log=log,
            confirm=None if yes else ask,
        ),
        output_format,
        shown,
    )


def verify(
    spec: SpecOrPlan,
    bus: BusName,
    bksel: Bksel = None,
    bank: Bank = None,
    codes: Codes = None,
    volts: Volts = None,
    output_format: Format = TextOrJson.text,
) -> None:
    """Compare a unit's nonvolatile memory with a spec; write none.

    Example: imagegen verify panel.yaml --bus 1
    """
    _conclude(
        lambda: imagegen.verify(
            _load(spec),
            bus,
            bksel=bksel,
            bank=bank,
            codes=_pairs("--code", codes),
            volts=_pairs("--volts", volts),
        ),
        output_format,
    )


def preview(
    spec: Annotated[Path, typer.Argument(help="A spec.", readable=False)],
    bus: BusName,
    bksel: Bksel = None,
    bank: Annotated[
        int | None, typer.Option(metavar="N", help="The bank to show; default the first.")
    ] = None,
    codes: Codes = None,
    volts: Volts = None,
    output_format: Format = TextOrJson.text,
) -> None:
    """Show a bank on the panel through the registers alone.

    Example: imagegen preview panel.yaml --bus 1 --volts VCOM1=7.2
    """
    _conclude(
        lambda: imagegen.preview(
            spec,
            bus,
            bksel=bksel,
            bank=bank,
            codes=_pairs("--code", codes),
            volts=_pairs("--volts", volts),
        ),
        output_format,
    )


def read(
    part: Annotated[str, typer.Option("--part", metavar="PART", help="The part that is fitted.")],
    bus: BusName,
    bksel: Bksel = None,
    bank: Bank = None,
    a0: Annotated[int, typer.Option("--a0", metavar="0|1", help="The address pin.")] = 0,
    vs: Vs = None,
    refh: Annotated[str | None, typer.Option(metavar="V", help="The high reference.")] = None,
    refl: Annotated[str | None, typer.Option(metavar="V", help="The low reference.")] = None,
    chip: Chip = None,
    ea0: Ea0 = None,
    ea1: Ea1 = None,
    identify: Annotated[bool, typer.Option(help="Check which part is fitted.")] = True,
    save_spec: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save it as a spec.")
    ] = None,
    save_sim: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save it for sim:FILE.")
    ] = None,
    output_format: Format = TextOrJson.text,
) -> None:
    """Print a unit's codes, writes left and lock.

    Example: imagegen read --part BUF22821 --bus 1 --bank 0 --vs 16 --save-spec clone.yaml
    """
    _conclude(
        lambda: imagegen.read_unit(
            part,
            bus,
            bksel=bksel,
            bank=bank,
            a0=a0,
            vs=vs,
            refh=refh,
            refl=refl,
            chip=chip,
            ea0=ea0,
            ea1=ea1,
            identify=identify,
            save_spec=save_spec,
            save_sim=save_sim,
        ),
        output_format,
    )


def _load(path: Path) -> Plan:
    plan, warnings = load_plan_with_warnings(path)
    warn(warnings)
    return plan


def _pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts or ():
        name, _, value = text.rpartition("=")
        if not name or name in pairs:
            raise UsageError(f"{option} {quote(text)}: give each channel once, as CHANNEL=VALUE")
        pairs[name] = value
    return pairs


def _conclude(
    job: Callable[[], "Result"], output_format: str, shown: Sequence["Result"] = ()
) -> NoReturn:
    """Nothing after the job, neither a signal nor a closed stdout, may change its exit code."""
    with caught_signals(), reporting_errors(output_format):
        result = job()
        try:
            if output_format == "json":
                print_json(result.as_dict())
            else:
                print(outcome(result, was_shown=bool(shown)))
            sys.stdout.flush()
        except (OSError, AttributeError):
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python's last flush exits 120
    raise typer.Exit(result.exit)
