"""The `cuadre` command. Results go to standard output; progress and messages to standard error."""

import errno
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from pipelines.cli.arguments import parser
from pipelines.errors import CuadreError
from pipelines.home import default_home
from pipelines.processes import stop_pools, tune
from warehouse.errors import WarehouseError

_INTERRUPTED = 130


def command() -> int:
    """The entry point of a process that ends with the command."""
    tune()
    try:
        return main()
    finally:
        stop_pools()
        # Or Python would go through every object once more on its way out.
        gc.freeze()


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Redirected output would otherwise take a Windows code page, which lacks some of our signs.
            stream.reconfigure(encoding="utf-8", errors="replace")
    arguments = parser().parse_args(argv)
    arguments.home = getattr(arguments, "home", None) or default_home()
    # Each command's module is imported only when used, to keep the others quick.
    module, _, function = arguments.handler.partition(":")
    try:
        status: int = getattr(import_module(f"pipelines.cli.{module}"), function)(arguments)
        sys.stdout.flush()
    except CuadreError as error:
        return _fail(str(error), error.exit_status)
    except WarehouseError as error:
        return _fail(str(error), 2)
    except OSError as error:
        if _is_closed_pipe(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        return _fail(f"{error.filename or arguments.home}: {error.strerror or error}", 2)
    except KeyboardInterrupt:
        return _fail("interrupted. Days already committed are kept; run it again to go on", _INTERRUPTED)
    return status


def _is_closed_pipe(error: OSError) -> bool:
    if isinstance(error, BrokenPipeError):
        return True
    # Windows says only "invalid argument", so standard output is asked again.
    try:
        sys.stdout.flush()
    except OSError as again:
        return again.errno == error.errno == errno.EINVAL
    return False


def _fail(message: str, status: int) -> int:
    print(f"cuadre: {message}", file=sys.stderr)
    return status
