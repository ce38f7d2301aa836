"""The `cauchyjump` command."""

import importlib
import io
import os
import sys
from argparse import Namespace
from contextlib import suppress

from .._base.errors import InputError
from . import arguments

# The module of each command's `run_…`. It is imported once the words have been understood.
_COMMANDS = {
    "reconstruct": "fitting",
    "map": "mapping",
    "continue": "continuing",
    "compare": "comparing",
    "sum": "summing",
    "demo": "fitting",
    "singularities": "critical",
    "sweep": "studies",
    "paper": "studies",
}


def main(words: list[str] | None = None) -> int:
    """The exit status: 0, or 2 for bad input and for output that could not be written."""
    try:
        _prepare_standard_output()
        try:
            _run(arguments.parse(sys.argv[1:] if words is None else words))
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader has left, as `head` does.
        _drop_unwritten()
        return 141
    except (InputError, OSError) as error:
        # Files that we name report their own failures, which leaves the standard streams.
        unnamed = isinstance(error, OSError) and error.filename is None
        with suppress(OSError):
            print(f"cauchyjump: error: {'cannot write the output: ' * unnamed}{error}", file=sys.stderr)
        _drop_unwritten()
        return 2
    return 0


def _run(options: Namespace) -> None:
    from .._base.calls import public
    from . import output

    home = importlib.import_module(f".{_COMMANDS[options.command]}", __name__)
    for step in (output.check, getattr(home, f"run_{options.command}")):
        public(step)(options)


def _prepare_standard_output() -> None:
    if sys.stderr is None:
        # It is closed, and `print` would put the report into the table.
        sys.stderr = io.StringIO()
    if sys.stdout is None:
        # It is closed. Writing must fail, and a descriptor that is open only for reading sees to that.
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    if isinstance(sys.stdout, io.TextIOWrapper):
        if isinstance(sys.stdout.buffer, io.FileIO):
            # With PYTHONUNBUFFERED, a write that a full disk cuts short would pass for a whole one.
            sys.stdout = os.fdopen(os.dup(sys.stdout.fileno()), "w", 1, sys.stdout.encoding)
        sys.stdout.reconfigure(errors="backslashreplace")


def _drop_unwritten() -> None:
    """Python would fail on it again on its way out, and change the exit status."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
