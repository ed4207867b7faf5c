"""The `sap` command. Each subcommand is the function `command` of the module of its name."""

import gc
import os
import signal
import sys
from importlib import import_module

from typer import Typer

from sap.cli import console, options
from sap.pipelines.errors import SapError

# In the order of --help.
COMMANDS = (
    "run",
    "status",
    "list",
    "init",
    "coding",
    "check",
    "shells",
    "explain",
    "diff",
    "verify",
    "lock",
    "schema",
)


def application(arguments: list[str]) -> Typer:
    """Only the command that is used is imported."""
    app = Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(options.common)
    for name in [name for name in COMMANDS if arguments[:1] == [name]] or COMMANDS:
        app.command(name)(import_module(f"sap.cli.{name}").command)
    return app


def main() -> None:
    # Most objects are made by imports and live to the end, so collecting often only costs time.
    gc.set_threshold(500_000)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    console.prepare_streams()
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    try:
        application(arguments)(arguments, prog_name="sap")
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        if console.debugging():
            sys.excepthook(type(error), error, error.__traceback__)
        if isinstance(error, SapError):
            console.problems(error.problems)
            sys.exit(error.exit_code)
        if isinstance(error, OSError) and error.filename:
            console.problems([f"{os.fsdecode(error.filename)}: {error.strerror}."])
        else:
            from sap.pipelines.runner.outcome import unexpected

            console.problems([unexpected(error)])
        sys.exit(1)
    finally:
        # Spares the interpreter a last collection of everything.
        gc.freeze()
