"""BKSEL through a station's own command."""

import subprocess
import tempfile

from imagegen.buses.protocol import BusError
from imagegen.findings.wording import printable, quote
from imagegen.inputs.files import decode

TIME_LIMIT_SECONDS = 20


def run_bksel_command(command: str, level: int) -> None:
    """Run it in the shell with the level as its last argument, as the burn script does."""
    line = f"{command} {level}"
    # A file and not a pipe: a command may leave a child behind to hold the pin.
    with tempfile.TemporaryFile() as output:
        try:
            status = subprocess.call(
                line,
                shell=True,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                timeout=TIME_LIMIT_SECONDS,
            )
        except subprocess.TimeoutExpired:
            cure = "it must set the pin, leave it held, and exit"
            raise BusError(f"the --bksel command {quote(line)} did not end: {cure}") from None
        if status:
            output.seek(0)
            said = printable(decode(output.read(300)).strip()) or "no message"
            cause = f"the --bksel command {quote(line)} failed with exit {status} ({said})"
            raise BusError(f"{cause}: run it by hand until it sets the pin and exits 0")
