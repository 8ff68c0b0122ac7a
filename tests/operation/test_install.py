import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
import requests

PROJECT = Path(__file__).parents[2]
UV = [sys.executable, "-m", "uv"]


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_runs_the_demo_and_the_ui_from_an_empty_folder(tmp_path, source):
    environment, empty = tmp_path / "environment", tmp_path / "empty"
    empty.mkdir()
    package = f"git+{PROJECT.as_uri()}"
    if source == "wheel":
        subprocess.run([*UV, "build", "--wheel", "--out-dir", tmp_path, PROJECT], check=True)
        package = next(tmp_path.glob("*.whl"))
    subprocess.run([*UV, "venv", "--python", sys.executable, environment], check=True)
    subprocess.run([*UV, "pip", "install", "--compile-bytecode", "--python", environment, package], check=True)
    cuadre = environment / ("Scripts" if os.name == "nt" else "bin") / "cuadre"

    demo = subprocess.run([cuadre, "demo"], cwd=empty, check=True, capture_output=True, encoding="utf-8")
    assert "and 0 others" in demo.stdout

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with subprocess.Popen([cuadre, "ui", "--port", str(port)], cwd=empty) as ui:
        answer = ""
        for _ in range(120):
            with suppress(requests.ConnectionError):
                query = {"query": "{ assetNodes { assetKey { path } } }"}
                answer = requests.post(f"http://127.0.0.1:{port}/graphql", json=query, timeout=60).text
            if "reserve" in answer:
                break
            time.sleep(1)
        ui.terminate()
    assert "reserve" in answer
