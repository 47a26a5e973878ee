"""Run every check on a spec, and give a Design if none of them is an error."""

from pathlib import Path
from typing import NamedTuple

from imagegen.design.banks import read_banks, read_shared
from imagegen.design.context import Context
from imagegen.design.eeprom import check_overwrites, read_base, read_layout
from imagegen.design.ladder import check_order, read_ladder
from imagegen.design.levels import check_limits, check_swing
from imagegen.design.model import Design, Options
from imagegen.design.otp import check_blank, read_otp
from imagegen.design.supply import read_supply
from imagegen.findings import checks
from imagegen.findings.finding import Finding, Findings, InputError, has_errors, input_error
from imagegen.findings.wording import listing, printable, quote, suggest
from imagegen.inputs.files import MAX_DOCUMENT_BYTES, InputFile, read_file
from imagegen.parts.board import Board
from imagegen.parts.buffers import find_part, part_names
from imagegen.parts.model import ExternalEeprom, Part
from imagegen.spec.channels import ChannelNames
from imagegen.spec.document import Spec


class Compiled(NamedTuple):
    design: Design | None
    findings: tuple[Finding, ...]


def compile_spec(source: Path | InputFile) -> Compiled:
    findings = Findings()
    waivers: list[str] = []
    with findings.gathering():
        file = read_file(source, MAX_DOCUMENT_BYTES) if isinstance(source, Path) else source
        spec = Spec(file, findings)
        waivers = _read_waivers(spec)
        if design := _read_design(spec, waivers):
            return Compiled(design, design.warnings)
    return Compiled(None, findings.in_order(waivers))


def load_design(source: Path | InputFile) -> Design:
    design, findings = compile_spec(source)
    if design is None:
        raise InputError(findings)
    return design


def unknown_part_cure(name: str) -> str:
    return suggest(name, part_names(), f"the parts are {listing(part_names())}")


def _read_design(spec: Spec, waivers: list[str]) -> Design | None:
    part = _read_part(spec)
    if part is None:
        return None
    supply = read_supply(spec, part)
    if isinstance(part.storage, ExternalEeprom):
        layout = read_layout(spec, part)
        base = read_base(spec, layout.chip) if layout else None
        options = Options(
            base=base,
            identify=_read_identify(spec, "eeprom"),
            reloads_one_bank=spec["eeprom"]["read_again"].text == "selected-bank",
        )
    else:
        layout = None
        options = read_otp(spec, part, part.storage)._replace(identify=_read_identify(spec, "otp"))

    context = Context(spec, part, ChannelNames(part, spec["wiring"], spec.findings), supply)
    shared = read_shared(context)
    ladder = read_ladder(context, shared.settings, shared.complete)
    banks = read_banks(context, shared, ladder)
    check_order(context, ladder, banks)
    for bank in banks.values():
        check_swing(context, bank, ladder.taps)
        check_limits(context, bank)
        check_blank(context, bank, options.blank)
    if layout and options.base:
        check_overwrites(spec, layout, options.base, banks)

    findings = spec.findings.in_order(waivers)
    if supply is None or has_errors(findings):
        return None
    return Design(
        name=spec.path.stem,
        description=printable(spec["description"].text or "").strip(),
        board=Board(part, spec.integer(spec["a0"]) or 0, layout),
        supply=supply,
        options=options,
        wiring={channel: printable(name) for channel, name in sorted(context.names.wiring.items())},
        ladder=tuple(channel.name for channel in ladder.taps),
        banks=banks,
        waivers=tuple(waivers),
        warnings=findings,
        inputs=spec.inputs,
    )


def _read_part(spec: Spec) -> Part | None:
    node = spec["part"]
    if node.text is None:
        return None
    if part := find_part(node.text):
        return part
    message = f"unknown part {quote(node.text)}"
    raise input_error(checks.UNKNOWN_PART, node.place, message, unknown_part_cure(node.text))


def _read_identify(spec: Spec, section: str) -> bool:
    node = spec[section]["identify"]
    if spec.switch(node) is not False:
        return True
    message = "the plan will know a wrong part only by its die ID, and can destroy one with none"
    cure = "delete `identify: false` unless a part that is known to be right is refused"
    spec.findings.add(checks.IDENTIFY_OFF, node.place, message, cure)
    return False


def _read_waivers(spec: Spec) -> list[str]:
    waivable = [check.code for check in checks.CHECKS.values() if check.waivable]
    waivers = set()
    for node in spec["allow"].items:
        if node.text is None:
            continue
        code = node.text.strip().lower()
        if code in waivable:
            waivers.add(code)
        elif code in checks.CHECKS:
            message, cure = f"`{code}` can't be waived", f"see `imagegen explain {code}`"
            spec.findings.add(checks.WAIVER_REFUSED, node.place, message, cure)
        else:
            cure = suggest(code, waivable, f"the checks that can be waived are {listing(waivable)}")
            spec.findings.add(
                checks.UNKNOWN_WAIVER, node.place, f"no check is called {quote(code)}", cure
            )
    return sorted(waivers)
