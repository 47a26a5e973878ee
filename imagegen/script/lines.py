"""Shell text: words that stay text, and lines that stay short."""

import re
import textwrap
from collections.abc import Iterable

from imagegen.findings.wording import printable

WIDTH = 120
INDENT = "  "


def escaped(text: str) -> str:
    return "".join(f"\\{c}" if c in '\\"$`' else c for c in printable(text))


def quoted(text: str) -> str:
    """Text that stays text. Backslashes, unlike single quotes, also satisfy shellcheck."""
    return f'"{escaped(text)}"'


def comment(text: str, depth: int = 0, hanging: str = "") -> list[str]:
    start = f"{INDENT * depth}# "
    lines = textwrap.wrap(
        printable(text),
        WIDTH,
        initial_indent=start,
        subsequent_indent=start + hanging,
        break_on_hyphens=False,
    )
    return lines or [start.rstrip()]


def command(words: Iterable[str], depth: int = 0, remark: str = "") -> list[str]:
    """One command, continued on further lines where it must be."""
    lines, is_first = [INDENT * depth], True
    # Outside quotes, as in `$(( ))`, any space can start a new line.
    for word in (part for one in words for part in ([one] if '"' in one else one.split(" "))):
        if is_first or len(lines[-1]) + len(word) + 3 <= WIDTH:
            lines[-1] += word if is_first else f" {word}"
        else:
            lines[-1] += " \\"
            lines.append(INDENT * (depth + 2) + word)
        lines[-1:] = _cut(lines[-1])
        is_first = False
    if remark and len(lines) == 1 and len(line := f"{lines[0]}  # {printable(remark)}") <= WIDTH:
        return [line]
    return [*(comment(remark, depth) if remark else []), *lines]


def _cut(line: str) -> list[str]:
    """A user's long name. The shell drops a backslash and its line end, even inside quotes."""
    lines = [""]
    for character in re.findall(r"\\.|.", line) if len(line) > WIDTH - 2 else [line]:
        if len(lines[-1]) + len(character) > WIDTH - 2:
            lines[-1] += "\\"
            lines.append("")
        lines[-1] += character
    return lines
