"""Options that several commands share are declared once, as the fields of a dataclass."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """For typer, a parameter whose type is a dataclass becomes that class's fields."""
    parameters: list[inspect.Parameter] = []
    groups = {}
    for own in inspect.signature(command).parameters.values():
        if dataclasses.is_dataclass(own.annotation) and isinstance(own.annotation, type):
            fields = inspect.signature(own.annotation).parameters
            groups[own.name] = own.annotation, list(fields)
            parameters += fields.values()
        else:
            parameters.append(own)

    @functools.wraps(command)
    def regroup(**values: Any) -> None:
        for name, (group, names) in groups.items():
            values[name] = group(**{one: values.pop(one) for one in names})
        command(**values)

    flat = [one.replace(kind=inspect.Parameter.KEYWORD_ONLY) for one in parameters]
    regroup.__annotations__ = {one.name: one.annotation for one in flat}
    vars(regroup)["__signature__"] = inspect.Signature(flat)
    return regroup
