import asyncio
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already share the cores

ROOT = Path(__file__).parent.parent

if sys.platform == "win32":

    def pytest_asyncio_loop_factories(item):
        """The loop of the commands, since MQTT clients cannot use the default one."""
        if item.get_closest_marker("subprocesses"):
            return {"proactor": asyncio.ProactorEventLoop}
        return {"selector": asyncio.SelectorEventLoop}

    def pytest_collection_modifyitems(items):
        for item in items:
            if mark := item.get_closest_marker("posix"):
                item.add_marker(pytest.mark.skip(reason=f"needs {mark.args[0]}, which Windows lacks"))


@pytest.fixture(scope="session")
def examples():
    """The folder of published results."""
    return ROOT / "examples"


@pytest.fixture(scope="session")
def awkward():
    """The folder of results files that trip other tools."""
    return ROOT / "tests" / "data" / "awkward"


@pytest.fixture(scope="session")
def program():
    """Find a system program, or rather a `preferred` build of it.

    Its absence skips the test on a user's machine and fails it in CI.
    """

    def find(name, preferred=None):
        if sys.platform == "win32" and name in ("chromium", "mbpoll", "mosquitto"):
            pytest.skip(f"the tests drive {name} only on POSIX systems")
        path = (
            shutil.which(preferred or name)
            or shutil.which(name)
            or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
        )
        if path is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return find


@pytest.fixture(scope="session")
def free_port():
    def find():
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            return probe.getsockname()[1]

    return find


@pytest.fixture
def woehler(tmp_path):
    """Run the command as a user would, in its own process, from an empty folder."""

    def run(*arguments, stdin=None, timeout=100):
        command = [sys.executable, "-m", "rig_agent", *map(str, arguments)]
        return subprocess.run(
            command, input=stdin, capture_output=True, encoding="utf-8", cwd=tmp_path, timeout=timeout
        )

    return run
