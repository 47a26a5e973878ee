"""Give every channel of every bank exactly one source."""

from imagegen.design.context import Context
from imagegen.design.ladder import Ladder
from imagegen.design.model import Bank, Setting, Source
from imagegen.design.supply import refuse_key
from imagegen.findings import checks
from imagegen.findings.finding import Place
from imagegen.findings.wording import listing
from imagegen.inputs.tree import Node
from imagegen.parts.model import Channel, ExternalEeprom
from imagegen.spec.sheets import is_readable
from imagegen.spec.table import Entry, read_table


class Sources:
    """The settings that one bank, or the top of the spec, states."""

    def __init__(self, context: Context, shared: "Sources | None" = None) -> None:
        self.settings: dict[str, Setting] = dict(shared.settings) if shared else {}
        self.unknown: list[tuple[str, Place]] = []
        self.blanks: dict[str, Place] = {}
        # False when a finding hides which channels were meant, so that none is called missing.
        self.complete: bool = shared.complete if shared else True
        self._context = context

    def add(self, setting: Setting) -> None:
        first = self.settings.setdefault(setting.channel.name, setting)
        # A value that is empty or wrong has its finding already.
        has_value = setting.code is not None or setting.asked is not None
        if first is not setting and (has_value or setting.source not in ("volts", "codes")):
            where = f"line {first.place.line}"
            where += f" of {first.place.file}" if first.place.file != setting.place.file else ""
            name = self._context.names.label(setting.channel)
            message = f"{name} is already given by `{first.source}`, on {where}"
            cure = "give each channel once"
            self._context.findings.add(checks.DUPLICATE_CHANNEL, setting.place, message, cure)

    def add_entry(self, entry: Entry, source: Source) -> None:
        channel = self._context.names.find(entry.name)
        if channel is None:
            self.unknown.append((entry.name, entry.name_place))
        elif entry.blank:
            self.blanks[channel.name] = entry.place
        else:
            setting = self._context.setting(channel, source, entry.place, entry.volts, entry.code)
            self.add(setting._replace(origin=entry.origin) if entry.origin else setting)


def read_shared(context: Context) -> Sources:
    """`unused` and `per_unit`, which hold for every bank."""
    spec, shared = context.spec, Sources(context)
    in_eeprom = isinstance(context.part.storage, ExternalEeprom)
    for node in spec["unused"].items:
        if channel := context.names.resolve(node.text, node.place):
            shared.add(Setting(channel, "unused", node.place, 0 if in_eeprom else None))
        shared.complete &= channel is not None
    if in_eeprom and spec["per_unit"].entries:
        refuse_key(spec, spec["per_unit"], context.part, "gets one image for all units")
    for node in spec["per_unit"].entries.values():
        if channel := context.names.resolve(node.key, node.key_place):
            shared.add(_per_unit(context, channel, node))
        shared.complete &= channel is not None
    shared.complete &= not (spec["unused"].rejected or spec["per_unit"].rejected)
    return shared


def _per_unit(context: Context, channel: Channel, node: Node) -> Setting:
    low, high = (
        context.setting(channel, "per_unit", end.place, context.spec.volts(end))
        for end in (node["min_volts"], node["max_volts"])
    )
    setting = Setting(channel, "per_unit", node.key_place)
    if low.asked is not None and high.asked is not None and low.asked > high.asked:
        message = f"{context.names.label(channel)}'s `min_volts` is above its `max_volts`"
        context.findings.add(checks.PER_UNIT_RANGE, low.place, message, "swap them")
    elif low.code is not None and high.code is not None:
        return setting._replace(per_unit=(low.code, high.code))
    return setting


def read_banks(context: Context, shared: Sources, ladder: Ladder) -> dict[int, Bank]:
    nodes = _bank_nodes(context)
    banks: dict[int, Bank] = {}
    for number in sorted(nodes, key=lambda number: nodes[number]["same_as"].stated):
        same_as = nodes[number]["same_as"]
        original = banks.get(int(same_as.text.strip()[-1])) if same_as.text else None
        if same_as.text and original is None:
            message = f"bank{number} copies {same_as.text}, which has no values of its own"
            context.findings.add(checks.SAME_AS, same_as.place, message, "give one bank its values")
        banks[number] = _read_bank(context, nodes[number], shared, ladder, original)
    return dict(sorted(banks.items()))


def _bank_nodes(context: Context) -> dict[int, Node]:
    spec, part = context.spec, context.part
    if part.banks == 1:
        refuse_key(spec, spec["bank1"], part, "has only one bank")
    nodes = {number: spec[f"bank{number}"] for number in range(part.banks)}
    missing = [node.key for node in nodes.values() if node.absent]
    if len(missing) == part.banks:
        message, cure = f"the spec has no {listing(missing, 'or')}", "add `bank0` with its `volts`"
        context.findings.add(checks.MISSING_BANK, spec["part"].place, message, cure)
    elif missing and isinstance(part.storage, ExternalEeprom):
        present = next(node for node in nodes.values() if not node.absent)
        message = f"the spec has no {missing[0]}, and the {part.name} always loads both banks"
        cure = f"add `{missing[0]}: {{same_as: {present.key}}}` if BKSEL is never used"
        context.findings.add(checks.MISSING_BANK, present.key_place, message, cure)
    return {number: node for number, node in nodes.items() if not node.absent}


def _read_bank(
    context: Context, node: Node, shared: Sources, ladder: Ladder, original: Bank | None
) -> Bank:
    spec, sources = context.spec, Sources(context, shared)
    curve = None
    if node["curve"].stated:
        from imagegen.design.curves import read_curve  # a spec without one need not load it

        curve, settings = read_curve(context, node["curve"], ladder)
        sources.complete &= ladder.complete
        for setting in settings:
            sources.add(setting)
    if node["table"].stated:
        _add_table(context, node["table"], sources)
    for value in node["volts"].entries.values():
        sources.add_entry(
            Entry(value.key, value.key_place, value.place, spec.volts(value)), "volts"
        )
    for value in node["codes"].entries.values():
        entry = Entry(value.key, value.key_place, value.place, code=spec.integer(value))
        sources.add_entry(entry, "codes")
    # What an original lacks is reported there.
    sources.complete &= not (
        node["same_as"].stated or node["volts"].rejected or node["codes"].rejected
    )
    _check_complete(context, node, sources)

    stated = (original.settings if original else {}) | sources.settings
    settings_in_order = {c.name: stated[c.name] for c in context.part.channels if c.name in stated}
    inherits_curve = original and any(s.source == "curve" for s in settings_in_order.values())
    return Bank(
        settings_in_order, curve or (original.curve if original and inherits_curve else None)
    )


def _add_table(context: Context, node: Node, sources: Sources) -> None:
    was_complete, sources.complete = sources.complete, False
    if is_readable(node):
        with context.findings.gathering():
            scale = context.supply.scale if context.supply else None
            for entry in read_table(context.spec, node, context.names, scale):
                sources.add_entry(entry, "table")
            sources.complete = was_complete


def _check_complete(context: Context, node: Node, sources: Sources) -> None:
    lacking = [
        c for c in context.part.channels if c.name not in sources.settings and not c.is_limit
    ]
    for name, place in sources.unknown:
        context.names.resolve(name, place, lacking)
    # A misspelt name and the channel that it leaves without a value are one slip.
    if not sources.complete or len(lacking) <= len(sources.unknown):
        return
    for channel in [channel for channel in lacking if channel.name in sources.blanks]:
        message = f"{context.names.label(channel)} has no value"
        cure = (
            "fill the cell in; if it holds a formula, save the workbook from a spreadsheet program"
        )
        context.findings.add(checks.MISSING_VALUE, sources.blanks[channel.name], message, cure)
        lacking.remove(channel)
    if lacking:
        message = f"{node.key} has no value for {listing(map(context.names.label, lacking))}"
        cure = "give each a value, or list it under `unused`"
        context.findings.add(checks.MISSING_CHANNEL, node.key_place, message, cure)
