"""A simulated unit's nonvolatile memory as a JSON file, and back."""

import json
from dataclasses import asdict

from imagegen.parts.board import board_as_data, board_from_data
from imagegen.simulator.conditions import Damage, conditions_from
from imagegen.simulator.unit import Unit

FORMAT = "imagegen-simulator"
VERSION = 2  # version 1 has no conditions


def unit_as_json(unit: Unit) -> str:
    document = {
        "format": FORMAT,
        "version": VERSION,
        "board": board_as_data(unit.board),
        "conditions": asdict(unit.world.conditions),
        "memory": unit.memory.save(),
    }
    return json.dumps(document, indent=2) + "\n"


def unit_from_json(text: str) -> Unit:
    """The unit, freshly powered. Raises ValueError with the cause."""
    try:
        document = json.loads(text)
        if document["format"] != FORMAT:
            raise KeyError
        if (version := document["version"]) <= VERSION:
            conditions = conditions_from(dict(document.get("conditions", {})))
            unit = Unit(board_from_data(document["board"]), conditions)
            unit.memory.restore(document["memory"])
            unit.power_up()
            return unit
    except Damage as error:
        raise ValueError(f"it is damaged: {error}") from None
    except (KeyError, TypeError, ValueError, RecursionError):
        raise ValueError("it is not a simulator file, or is damaged") from None
    raise ValueError(f"it is of the newer format {version}, and this release reads {VERSION}")
