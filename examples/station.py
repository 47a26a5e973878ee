"""A station loop: for each line `SERIAL VCOM_VOLTS` on standard input, burn a unit and log it.

python examples/station.py examples/buf20820.yaml 1 units.jsonl
python examples/station.py examples/buf20820.yaml "sim:{serial}.json" units.jsonl
"""

import sys

import imagegen


def main(spec: str, bus: str, log: str) -> None:
    plan = imagegen.load_plan(spec)  # once, not for each unit
    for line in filter(str.strip, sys.stdin):
        serial, _, vcom = line.strip().partition(" ")
        result = imagegen.burn(
            plan, bus.format(serial=serial), volts={"VCOM1": vcom}, serial=serial, log=log
        )
        print(serial, result.verdict_line, *result.problems, sep="\n  ")
        if result.interrupted:
            break


if __name__ == "__main__":
    main(*sys.argv[1:])
