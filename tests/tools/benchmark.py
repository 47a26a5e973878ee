"""Time imagegen beside its peers, and compare with the targets of docs/performance.md."""

import os
import platform
import random
import statistics
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

import imagegen
from imagegen.station.timing import bus_time_ms

ROOT = Path(__file__).parents[2]
PEERS = ("esptool==5.6.0", "check-jsonschema==0.40.0")
IMAGEGEN = Path(sys.executable).with_name("imagegen")
EXAMPLE = ROOT / "examples/buf22821.yaml"


def install_peers():
    """In an environment of their own, so that neither side's libraries change the other's."""
    folder = ROOT / ".venv-peers"
    if not folder.exists():
        venv.create(folder, with_pip=True, symlinks=True)
    pip = [folder / "bin/python", "-m", "pip", "--disable-pip-version-check"]
    subprocess.run([*pip, "install", "--quiet", *PEERS], check=True)
    return folder / "bin"


def write_specs(folder, count):
    """Every file has other voltages, so that no cache of values can help."""
    rng, lines = random.Random(0), EXAMPLE.read_text().splitlines()
    folder.mkdir()

    def jittered(line):
        name, _, volts = line.partition(": ")
        is_channel = name.startswith(("    OUT", "    VCOM"))
        return f"{name}: {float(volts) + rng.uniform(-0.05, 0.05):.4f}" if is_channel else line

    paths = [folder / f"panel{number}.yaml" for number in range(count)]
    for path in paths:
        path.write_text("\n".join(map(jittered, lines)) + "\n")
    return paths


def measure(command):
    """The whole process's seconds, and its peak memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command[0]} exited {process.returncode}")
    return seconds, usage.ru_maxrss * 1024 / 10**6


def medians(commands, rounds):
    """The commands take turns, so that a busy spell of the machine slows all of them."""
    runs = [[measure(command) for command in commands] for _ in range(rounds)]
    return [
        (statistics.median(seconds for seconds, _ in column), max(peak for _, peak in column))
        for column in zip(*runs, strict=True)
    ]


def main():
    peers = install_peers()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        espefuse = "--virt --chip esp32c3 --do-not-confirm burn-efuse DIS_USB_JTAG 1"
        single = [
            [IMAGEGEN, "build", EXAMPLE, "-o", folder],
            [peers / "espefuse", *espefuse.split()],
        ]
        medians(single, rounds=2)  # fills the bytecode and disk caches
        (build, _), (fuse, _) = medians(single, rounds=21)

        thousand = write_specs(folder / "1k", 1000)
        write_specs(folder / "10k", 10_000)
        schema = ROOT / "schemas/spec.schema.json"
        many = [
            [IMAGEGEN, "validate", "--strict", *thousand],
            [peers / "check-jsonschema", "--schemafile", schema, *thousand],
            [IMAGEGEN, "validate", "--strict", folder / "10k"],
        ]
        (ours, _), (theirs, _), (tenfold, peak) = medians(many, rounds=3)

    rows = [
        (f"build / espefuse ({build:.3f} s / {fuse:.3f} s)", build / fuse, 0.65),
        (f"validate 1,000 / check-jsonschema ({ours:.2f} s / {theirs:.2f} s)", ours / theirs, 0.33),
        (f"validate 10,000 / 1,000 ({tenfold:.1f} s / {ours:.2f} s)", tenfold / ours, 11),
        ("validate 10,000, peak MB", peak, 150),
        ("blank two-bank burn, modelled ms", bus_time_ms(imagegen.load_plan(EXAMPLE)), 50),
    ]
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for name, value, target in rows:
        print(
            f"{name:60}{value:7.2f}  target {target:<5} {'holds' if value <= target else 'MISSED'}"
        )
    sys.exit(any(value > target for _, value, target in rows))


if __name__ == "__main__":
    main()
