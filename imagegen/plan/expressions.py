"""Integer expressions that Python and a POSIX shell evaluate alike.

An expression is a number, a name, or a tuple of an operator and its operands:
`("==", ("&", "held", 0x3FF), 512)`. The operators are C's; `?` takes a test and two values.
"""

import operator
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any

Expr = int | str | tuple[Any, ...]

_OPERATORS: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    ">>": operator.rshift,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
}


def evaluate(expr: Expr, values: Mapping[str, int]) -> int:
    if isinstance(expr, int):
        return expr
    if isinstance(expr, str):
        return values[expr]
    symbol, *operands = expr
    if symbol == "?":
        test, if_true, if_false = operands
        return evaluate(if_true if evaluate(test, values) else if_false, values)
    results = (evaluate(operand, values) for operand in operands)
    if symbol in ("&&", "||"):
        return int(all(results) if symbol == "&&" else any(results))
    return int(reduce(_OPERATORS[symbol], results))


def as_c(expr: Expr) -> str:
    """The expression as it stands in `$(( ))`, with no reliance on precedence."""
    if isinstance(expr, int):
        return str(expr) if expr <= 16 else f"0x{expr:X}"
    if isinstance(expr, str):
        return expr
    symbol, *operands = expr
    texts = [f"({as_c(one)})" if isinstance(one, tuple) else as_c(one) for one in operands]
    return "{} ? {} : {}".format(*texts) if symbol == "?" else f" {symbol} ".join(texts)


def names_in(expr: Expr) -> Iterator[str]:
    if isinstance(expr, str):
        yield expr
    elif isinstance(expr, tuple):
        for operand in expr[1:]:
            yield from names_in(operand)


def fold(expr: Expr) -> Expr:
    """The number itself, if the expression has no names."""
    return expr if any(names_in(expr)) else evaluate(expr, {})
