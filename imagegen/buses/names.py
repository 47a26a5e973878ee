"""From the text of `--bus` to an adapter."""

import re
from pathlib import Path

from imagegen.buses.adapter import Adapter
from imagegen.buses.ftdi import FtdiBus
from imagegen.buses.linux import LinuxBus
from imagegen.buses.simulated import SimulatorFile
from imagegen.findings.finding import UsageError
from imagegen.findings.wording import quote
from imagegen.parts.board import Board


def adapter_for(name: str, board: Board) -> Adapter:
    """`board` is what a new simulator file starts as."""
    if re.fullmatch("[0-9]{1,8}", name):
        return LinuxBus(f"/dev/i2c-{int(name)}")
    if name.startswith("/dev/"):
        return LinuxBus(name)
    if name.startswith("ftdi://"):
        return FtdiBus(name)
    if name.startswith("sim:") and name != "sim:":
        return SimulatorFile(Path(name.removeprefix("sim:")).expanduser(), board)
    raise UsageError(
        f"--bus {quote(name)} is no bus: give a number, /dev/i2c-N, ftdi://... or sim:FILE"
    )
