"""A spec file, parsed and checked for shape, with typed access to its values."""

from collections.abc import Callable
from fractions import Fraction
from pathlib import Path, PureWindowsPath
from typing import TypeVar

from imagegen.findings import checks
from imagegen.findings.finding import Findings, input_error
from imagegen.findings.wording import quote
from imagegen.inputs.files import InputFile, own_format, read_file
from imagegen.inputs.json_tree import parse_json
from imagegen.inputs.numbers import NumberError, parse_integer, parse_volts
from imagegen.inputs.tree import Node
from imagegen.inputs.yaml_tree import parse_yaml
from imagegen.spec.shape import check_shape

SPEC_VERSION = "1"

T = TypeVar("T")


def parse_document(file: InputFile, findings: Findings) -> Node | None:
    parse = parse_json if file.path.suffix.lower() == ".json" else parse_yaml
    return parse(file.text(), findings)


def _refuse_other_formats(file: InputFile) -> None:
    kind = "image" if file.path.suffix.lower() in (".hex", ".bin") else own_format(file)
    if kind:
        message = f"this {kind} file is not a spec"
        cure = "give the spec itself; `burn` and `verify` also take a plan, and `inspect` an image"
        raise input_error(checks.UNREADABLE_FILE, file.place, message, cure)


class Spec:
    """Each accessor gives None for a value that is absent or wrong, and reports a wrong one."""

    def __init__(self, file: InputFile, findings: Findings) -> None:
        _refuse_other_formats(file)
        root = parse_document(file, findings)
        if root is None or not root.entries:
            message = "the file is empty, or is not a mapping of keys to values"
            cure = "a spec starts with `schema: 1` and `part:`; `imagegen init PART` writes one"
            raise input_error(checks.BAD_VALUE, root.place if root else file.place, message, cure)
        version = root["schema"]
        if version.text not in (None, SPEC_VERSION):
            message = (
                f"this release reads `schema: {SPEC_VERSION}`, not {quote(version.text or '')}"
            )
            cure = "correct it, or upgrade imagegen if the spec was written for a newer one"
            raise input_error(checks.SCHEMA_VERSION, version.place, message, cure)
        check_shape(root, findings)
        self.root = root
        self.path = file.path
        self.findings = findings
        self.inputs = {file.path: (file.path.name, file.sha256)}

    def __getitem__(self, key: str) -> Node:
        return self.root[key]

    def parse(self, node: Node, parser: Callable[[str], T]) -> T | None:
        text = node.text
        if text is None:
            return None
        try:
            return parser(text)
        except NumberError as error:
            self.findings.add(error.check, node.place, f"{node.key}: {error}", error.cure)
            node.rejected = True
            return None

    def volts(self, node: Node) -> Fraction | None:
        return self.parse(node, parse_volts)

    def integer(self, node: Node) -> int | None:
        return self.parse(node, parse_integer)

    def switch(self, node: Node) -> bool | None:
        return self.parse(node, lambda text: text.strip().lower() == "true")

    def read_input(self, node: Node, limit: int) -> InputFile:
        """Read a file that the spec names, and note its digest for the manifest."""
        name = (node.text or "").strip().replace("\\", "/")
        file = read_file(self.path.parent / name, limit, node.place)
        is_absolute = bool(PureWindowsPath(name).anchor)
        self.inputs[file.path] = Path(name).name if is_absolute else name, file.sha256
        return file
