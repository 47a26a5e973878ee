"""A wheel works away from the checkout, and a command loads only what it needs."""

import os
import subprocess
import sys
import zipfile

import pytest

from tests.kit import ROOT


def test_a_wheel_carries_its_schemas_and_templates(folder):
    builders = pytest.importorskip("hatchling.builders.wheel")
    (wheel,) = builders.WheelBuilder(str(ROOT)).build(
        directory=str(folder.path), versions=["standard"]
    )
    zipfile.ZipFile(wheel).extractall(folder.path / "site")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(folder.path / "site")}
        return subprocess.check_output(
            [sys.executable, *arguments], cwd=folder.path, env=environment, text=True
        )

    assert str(folder.path) in python("-c", "import imagegen; print(imagegen.__file__)")
    python("-m", "imagegen", "build", ROOT / "examples/buf16820.yaml")
    said = python(
        "-m", "imagegen", "burn", "out/buf16820/buf16820.plan.json", "--bus", "sim:u.json", "--yes"
    )
    assert said.splitlines()[-1].startswith("PASS")


def test_a_build_loads_no_hardware_or_spreadsheet_library(folder):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "imagegen",
        "build",
        ROOT / "examples/buf12840-low-map.yaml",
    ]
    run = subprocess.run(command, cwd=folder.path, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert {"jsonschema", "intelhex"} <= loaded
    assert not {"openpyxl", "smbus2", "pyftdi", "imagegen.curve", "imagegen.simulator"} & loaded
