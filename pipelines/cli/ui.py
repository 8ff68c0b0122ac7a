"""`ui`: Dagster's web interface and scheduler."""

import os
import signal
import socket
import subprocess
import sys
from argparse import Namespace

from pipelines.assets.instance import dagster_home
from pipelines.errors import BadInputError
from warehouse.store import Warehouse

_HOST = "127.0.0.1"
_CONTROL_C_ON_WINDOWS = 0xC000013A


def ui(arguments: Namespace) -> int:
    try:
        socket.create_server((_HOST, arguments.port)).close()
    except (OSError, OverflowError) as error:
        raise BadInputError(
            f"port {arguments.port}", "it is in use or not allowed. Choose another with --port"
        ) from error
    warehouse = Warehouse(arguments.home)
    folder = dagster_home(warehouse)
    environment = {**os.environ, "DAGSTER_HOME": str(folder), "CUADRE_HOME": str(warehouse.home)}
    command = [sys.executable, "-W", "ignore", "-m", "dagster", "dev", "--module-name", "pipelines.assets.definitions"]
    command += ["--host", _HOST, "--port", str(arguments.port), "--log-level", "warning"]
    print(f"Starting on http://{_HOST}:{arguments.port}. Ctrl+C stops it.", file=sys.stderr)
    with subprocess.Popen(command, env=environment, cwd=folder, stdout=sys.stderr) as server:
        # Dagster stops its own child processes when it is asked to, so pass the request on and wait.
        signal.signal(signal.SIGTERM, lambda *_: server.terminate())
        # On Windows `terminate` gives it no time for that, but Ctrl+C reaches it through the console.
        signal.signal(signal.SIGINT, signal.SIG_IGN if os.name == "nt" else lambda *_: server.terminate())
        return 2 if 0 < server.wait() != _CONTROL_C_ON_WINDOWS else 0
