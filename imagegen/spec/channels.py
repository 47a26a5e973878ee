"""From the names that people type to a part's channels."""

import functools
import re
from collections.abc import Iterable

from imagegen.findings import checks
from imagegen.findings.finding import Findings, Place
from imagegen.findings.wording import closest, listing, quote
from imagegen.inputs.numbers import is_number
from imagegen.inputs.tree import Node
from imagegen.parts.model import Channel, Part, Role
from imagegen.spec.shape import SPLIT_AT_COMMA

_LONGEST_NAME = 200


@functools.lru_cache(maxsize=1024)
def name_key(name: str) -> str:
    """One spelling for `out 3`, `OUT03` and `DAC_3`. A closing sign stays: V1+ is not V1-."""
    key = re.sub(r"[\s_]+|-(?=\w)", "", name[:_LONGEST_NAME].upper())
    key = re.sub(r"^(?:DAC|DACOUT|OUTPUT|VOUT)(?=[0-9]+$)", "OUT", key)
    return re.sub(r"(?<=[A-Z])0+(?=[0-9]+$)", "", key).replace("VCOMOUT", "VCOM")


def summarize(part: Part) -> str:
    """Such as `OUT1-OUT18, VCOM1 and VCOM2`."""
    outputs = part.with_role(Role.GAMMA)
    others = (channel.name for channel in part.channels if channel.role is not Role.GAMMA)
    return listing([f"{outputs[0].name}-{outputs[-1].name}", *others])


class ChannelNames:
    """A part's channels under their own names and the spec's `wiring` names."""

    def __init__(self, part: Part, wiring: Node, findings: Findings) -> None:
        self.part = part
        self.wiring: dict[str, str] = {}  # from a channel's name to the panel's
        self._findings = findings
        self._channels: dict[str, Channel] = {name_key(c.name): c for c in part.channels}
        self._reported: set[str] = set()  # wiring names that lead nowhere
        self._all_reported = wiring.rejected
        targets = [(node, self.resolve(node.text, node.place)) for node in wiring.entries.values()]
        for node, channel in targets:
            self._wire(node, channel)

    def find(self, name: str) -> Channel | None:
        channel = self._channels.get(name_key(name))
        if channel is None and (both := re.fullmatch(r"([^()]+)\(([^()]+)\)", name)):  # OUT1 (GMA1)
            meanings = {self._channels.get(name_key(one)) for one in both.groups()} - {None}
            return meanings.pop() if len(meanings) == 1 else None
        return channel

    def resolve(
        self, name: str | None, place: Place, lacking: Iterable[Channel] = ()
    ) -> Channel | None:
        """The channel of that name, or a finding. Channels still `lacking` are likely meant."""
        if name is None:
            return None
        channel = self.find(name)
        if channel is None and not self._all_reported and name_key(name) not in self._reported:
            message = f"the {self.part.name} has no channel {quote(name)}"
            self._findings.add(checks.UNKNOWN_CHANNEL, place, message, self._cure(name, lacking))
        return channel

    def label(self, channel: Channel) -> str:
        return label(channel.name, self.wiring)

    def _wire(self, node: Node, channel: Channel | None) -> None:
        key = name_key(node.key)
        taken = self._channels.get(key)
        if channel is None:
            self._reported.add(key)
            return
        if taken and taken != channel:
            message = f"{quote(node.key)} already means {taken.name}"
            self._findings.add(checks.WIRING_CONFLICT, node.key_place, message, "rename it")
        elif channel.name in self.wiring:
            message = f"{channel.name} is already wired as {quote(self.wiring[channel.name])}"
            self._findings.add(checks.WIRING_CONFLICT, node.place, message, "check the schematic")
            self._reported.add(key)
        elif not taken:
            self._channels[key] = channel
            self.wiring[channel.name] = node.key

    def _cure(self, name: str, lacking: Iterable[Channel]) -> str:
        outputs = self.part.with_role(Role.GAMMA)
        first, last = outputs[0].name, outputs[-1].name
        # The name just past the end that a count from the other start would reach.
        if name_key(name) == (f"OUT{len(outputs)}" if first == "OUT0" else "OUT0"):
            other_start = "OUT1" if first == "OUT0" else "OUT0"
            return (
                f"its outputs are numbered from {first} to {last}; if this list counts from "
                f"{other_start}, every name is one off"
            )
        if is_number(name):
            return f"name it in full, such as {first}; {SPLIT_AT_COMMA}"
        meant = closest(name, self._spellings(lacking), cutoff=0.5)
        meant = meant or closest(name, self._spellings(self.part.channels))
        known = f"its channels are {summarize(self.part)}; other names go under `wiring`"
        return f"did you mean {quote(meant)}? Otherwise, {known}" if meant else known

    def _spellings(self, channels: Iterable[Channel]) -> list[str]:
        return [name for c in channels for name in (c.name, self.wiring.get(c.name)) if name]


def label(channel: str, wiring: dict[str, str]) -> str:
    """Such as `OUT1 (GMA1)`."""
    return f"{channel} ({wiring[channel]})" if channel in wiring else channel
