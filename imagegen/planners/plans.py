"""Whole plans: to burn a design, to preview one of its banks, and to read a unit."""

from dataclasses import replace

from imagegen.design.model import Design, Options
from imagegen.findings.wording import printable
from imagegen.parts.board import Board
from imagegen.parts.model import Channel, ExternalEeprom, Part, RewritableOtp, SetOnlyOtp
from imagegen.parts.scale import Supply, as_typed
from imagegen.plan.model import Plan, Word, option_key
from imagegen.plan.steps import Section
from imagegen.planners import external, rewritable, set_only
from imagegen.planners.identify import identify
from imagegen.planners.job import Job
from imagegen.planners.preview import preview


def burn_plan(design: Design) -> Plan:
    job = _job_of(design)
    return _plan_of(design, job, [*_identify(job), *_survey(job), *_burn(job)])


def preview_plan(design: Design, bank: int) -> Plan:
    job = _job_of(design)
    job = job._replace(words=tuple(job.bank(bank)))
    storage = design.part.storage
    sections = preview(job, bank, storage.bksel_us if isinstance(storage, RewritableOtp) else 0)
    return replace(_plan_of(design, job, [*_identify(job), *sections]), needs_bksel=False)


def read_plan(board: Board, supply: Supply | None, *, identifies: bool = True) -> Plan:
    part = board.part
    words = tuple(
        Word(bank, channel.name, _label(part, bank, channel.name))
        for bank in range(part.banks)
        for channel in part.channels
    )
    job = Job(board, Options(identify=identifies), words)
    needs_bksel = isinstance(part.storage, RewritableOtp)
    sections = _with_steps([*_identify(job), *_survey(job)])
    return Plan(part.name, "", "", board, supply, (), needs_bksel, None, words, sections)


def _plan_of(design: Design, job: Job, sections: list[Section]) -> Plan:
    return Plan(
        name=printable(design.name),
        description=design.description,
        spec_sha256=design.spec_sha256,
        board=design.board,
        supply=design.supply,
        notes=_notes(design),
        needs_bksel=isinstance(design.part.storage, RewritableOtp),
        lock=design.options.lock,
        words=job.words,
        sections=_with_steps(sections),
    )


def _with_steps(sections: list[Section]) -> tuple[Section, ...]:
    return tuple(section for section in sections if section.steps)


def _identify(job: Job) -> list[Section]:
    storage = job.board.part.storage
    if isinstance(storage, ExternalEeprom):
        return identify(job, storage.download_us, "after power-up the buffer is bus master")
    settle_us = storage.bksel_us if isinstance(storage, RewritableOtp) else storage.write_us
    wait_us = max(settle_us, job.options.write_us)
    return identify(job, wait_us, "let the pins settle, and any earlier write finish")


def _survey(job: Job) -> list[Section]:
    match job.board.part.storage:
        case ExternalEeprom() as eeprom:
            return external.survey(job, eeprom)
        case SetOnlyOtp() as otp:
            return set_only.survey(job, otp)
        case otp:
            return rewritable.survey(job, otp)


def _burn(job: Job) -> list[Section]:
    match job.board.part.storage:
        case ExternalEeprom() as eeprom:
            return external.burn(job, eeprom)
        case SetOnlyOtp() as otp:
            return set_only.burn(job, otp)
        case otp:
            return rewritable.burn(job, otp)


def _job_of(design: Design) -> Job:
    words = (
        _word(design, bank, channel) for bank in design.banks for channel in design.part.channels
    )
    return Job(design.board, design.options, tuple(words))


def _word(design: Design, bank: int, channel: Channel) -> Word:
    word = Word(bank, channel.name, _label(design.part, bank, design.label(channel)))
    setting = design.banks[bank].settings.get(channel.name)
    if setting is None or setting.per_unit is None:
        return word._replace(code=setting.code if setting else None)
    names = (channel.name, channel.name.replace("OUT", "DAC"), design.wiring.get(channel.name))
    aliases = dict.fromkeys(option_key(name) for name in names if name)
    return word._replace(per_unit=setting.per_unit, aliases=tuple(aliases))


def _label(part: Part, bank: int, name: str) -> str:
    return f"bank{bank}.{name}" if part.banks > 1 else name


def _notes(design: Design) -> tuple[str, ...]:
    storage, burn_vs = design.part.storage, design.options.burn_vs
    notes = [
        f"Supplies: {design.supply.describe()}.",
        "Order: bring the digital supply up before the analog one, and take it down after; "
        "the analog supply alone can damage the part.",
    ]
    if isinstance(storage, ExternalEeprom):
        notes.append(
            "Straps: EN high, the EEPROM's write protection off. Only our 48 bytes change."
        )
    else:
        low, high = map(as_typed, storage.burn_vs)
        fixture = f"the fixture gives {as_typed(burn_vs)}" if burn_vs else "the board's own will do"
        if burn_vs and design.part.has_references:
            fixture += ", and REFH must not exceed it"
        notes.append(f"To burn, VS must be {low} to {high}: {fixture}.")
    if design.options.lock is not None:
        notes.append(f"Lock: {'set last, for ever' if design.options.lock else 'left open'}.")
    if not design.options.identify:
        notes.append("WARNING: the part is not identified, and a wrong one can be destroyed.")
    return (*notes, "The station must be the only master on the bus.")
