"""A simulated unit's fixture, and what its silicon does where the data sheets are silent."""

from dataclasses import dataclass, fields
from typing import Any, Literal, get_args, get_origin


@dataclass
class Conditions:
    """The defaults are a sound fixture, and the choices that imagegen makes."""

    analog_supply: Literal["on", "off", "weak"] = "on"  # weak: a write is spent on a bad word
    write_protect: Literal["off", "silent", "nack"] = "off"
    bksel_wire: Literal["sound", "broken"] = "sound"
    adapter: Literal["ideal", "hides-nacks", "sda-low", "reads-ones"] = "ideal"
    returns_early: bool = False  # at 100 kHz, and before a write has left the adapter
    longest_read: int = 0  # in bytes; 0 for no limit

    dead_words: tuple[str, ...] = ()  # such as bank0.OUT3: it takes no write
    skipped_words: tuple[str, ...] = ()  # such as OUT3: no acquire reloads it
    acquire_us: int = 0  # how late every acquire ends; 0 for the data sheet's time
    blank: Literal[0, 512] = 0
    lock_blocks: Literal["otp", "registers"] = "otp"
    limits_acquired: Literal["both", "general", "singly", "never"] = "both"
    read_again: Literal["both-banks", "selected-bank"] = "both-banks"


class Damage(ValueError):
    """A simulator file holds a value that no unit could."""


def conditions_from(data: dict[str, Any]) -> Conditions:
    kinds = {field.name: field.type for field in fields(Conditions)}
    for name, value in data.items():
        if name not in kinds:
            raise Damage(f"no condition is called {name!r}; they are {', '.join(kinds)}")
        kind = kinds[name]
        if get_origin(kind) is Literal:
            is_right, wanted = value in get_args(kind), " or ".join(map(str, get_args(kind)))
        elif get_origin(kind) is tuple:
            is_right = isinstance(value, list) and all(isinstance(item, str) for item in value)
            wanted = "a list of words"
        else:
            is_right = type(value) is kind and int(value) >= 0
            wanted = "true or false" if kind is bool else "a whole number"
        if not is_right:
            raise Damage(f"{name} is {value!r}, and must be {wanted}")
    frozen: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in data.items()}
    return Conditions(**frozen)
