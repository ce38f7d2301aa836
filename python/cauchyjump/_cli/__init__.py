"""The `cauchyjump` command."""

import io
import os
import sys
from argparse import Namespace
from contextlib import suppress

from .._base.calls import public
from .._base.errors import InputError
from . import arguments, comparing, continuing, critical, fitting, mapping, output, studies, summing

_COMMANDS = {
    "reconstruct": fitting.run_reconstruct,
    "map": mapping.run_map,
    "continue": continuing.run_continue,
    "compare": comparing.run_compare,
    "sum": summing.run_sum,
    "demo": fitting.run_demo,
    "singularities": critical.run_singularities,
    "sweep": studies.run_sweep,
    "paper": studies.run_paper,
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


@public
def _run(options: Namespace) -> None:
    output.check(options)
    _COMMANDS[options.command](options)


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
