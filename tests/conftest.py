import pytest

from tests.kit import Folder
from tests.tools.linux_bus import LinuxBench, compile_shim


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


@pytest.fixture(scope="session")
def shim(tmp_path_factory):
    return compile_shim(tmp_path_factory.mktemp("shim"))


@pytest.fixture
def linux(shim):
    """Runs real programs on a /dev/i2c-77 that has a simulated unit on it."""
    return LinuxBench(shim)
