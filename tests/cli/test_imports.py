"""A command imports only its own module, so an import cycle can show there and in no other test."""

import subprocess
import sys

import pytest

PROGRAM = """
import importlib, pkgutil, sys
import pipelines.cli

names = [module.name for module in pkgutil.iter_modules(pipelines.cli.__path__)]
for name in names:
    for held in [held for held in sys.modules if held.startswith("pipelines")]:
        del sys.modules[held]
    importlib.import_module(f"pipelines.cli.{name}")
print(*names)
"""


@pytest.mark.long
def test_each_command_can_be_the_first_to_be_imported():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert {"day", "reconcile", "run"} <= set(done.stdout.split())
