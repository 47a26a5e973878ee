"""From the text of `--bus` to an adapter. Each kind is loaded only when it is named."""

import re
from pathlib import Path

from imagegen.buses.adapter import Adapter
from imagegen.findings.finding import UsageError
from imagegen.findings.wording import quote
from imagegen.plan.model import Plan

FORMS = "a Linux bus number, /dev/i2c-N, ftdi://..., mcp2221:, aardvark: or sim:FILE"


def adapter_for(name: str, plan: Plan | None) -> Adapter:
    """A new simulator file starts as a blank unit for `plan`."""
    if re.fullmatch("[0-9]{1,8}", name) or name.startswith("/dev/"):
        from imagegen.buses.linux import LinuxBus

        return LinuxBus(f"/dev/i2c-{int(name)}" if name.isdigit() else name)
    if name.startswith("ftdi://"):
        from imagegen.buses.ftdi import FtdiBus

        return FtdiBus(name)
    if name.startswith("mcp2221:"):
        from imagegen.buses.mcp2221 import Mcp2221Bus

        return Mcp2221Bus(name)
    if name.startswith("aardvark:"):
        from imagegen.buses.aardvark import AardvarkBus

        return AardvarkBus(name)
    if name.startswith("sim:") and name != "sim:":
        from imagegen.buses.simulated import SimulatorFile

        return SimulatorFile(Path(name.removeprefix("sim:")).expanduser(), plan)
    raise UsageError(f"--bus {quote(name)} is no bus: give {FORMS}")
