"""The command line, run in this process or in one of its own."""

import csv
import io
import json
import os
import sys
import sysconfig
import time

from click.testing import CliRunner

from swarmkit.cli import root

SWARMKIT = [sys.executable, "-m", "swarmkit"]
WITH_SWARMKIT_ON_PATH = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}


def cli(*arguments, code=0, input=None):
    """An exception that would be a traceback fails the test. `code=None` accepts any exit code."""
    result = CliRunner().invoke(root, list(map(str, arguments)), input=input, catch_exceptions=False)
    assert code in (None, result.exit_code), result.output
    return result


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def status(path):
    return json.loads(cli("status", path, "--json").stdout)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
