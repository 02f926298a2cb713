"""`nax-sweep`: run a command, and turn what goes wrong into a message and an exit status."""

import argparse
import errno
import gc
import importlib
import io
import os
import signal
import sys

from nax_sweep.cli import usage
from nax_sweep.cli.arguments import parse
from nax_sweep.cli.terminal import Terminal
from nax_sweep.files.version import __version__
from nax_sweep.launch import forking
from nax_sweep.launch.heap import keep_freed_memory
from nax_sweep.messages.credentials import scrub
from nax_sweep.messages.errors import InputError, RunError, cause, ignore_library_warnings

TRAINING = ("sweep", "forecast", "backtest", "select", "explain")
NO_ROOM = ("ENOSPC", "EDQUOT", "EFBIG")
KEPT = "Finished trials are kept, and the same command carries on."


def main(argv: list[str] | None = None) -> int:
    """Run the command in `argv`, or else in `sys.argv`. Return its exit status."""
    return _answer(sys.argv[1:] if argv is None else argv, alone=False)


def script() -> int:
    """As `main`, for a process that does nothing else, and so may take some short cuts."""
    keep_freed_memory()
    status = _answer(sys.argv[1:], alone=True)
    gc.freeze()  # the last collection would go through every object of the libraries
    return status


def _answer(argv: list[str], alone: bool) -> int:
    _prepare_process()
    try:
        with Terminal() as terminal:
            return _dispatch(parse(argv), terminal, alone)
    except InputError as error:
        return _fail(str(error), 2)
    except KeyboardInterrupt:
        return _fail(f"Interrupted. {KEPT}")
    except Exception as error:
        if isinstance(error, BrokenPipeError) and _reader_has_left():
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        if isinstance(error, OSError) and errno.errorcode.get(error.errno or 0) in NO_ROOM:
            return _fail(f"The disk is full ({error.strerror}). Free some space. {KEPT}")
        if isinstance(error, RunError | OSError):
            return _fail(cause(error))
        return _fail(f"{cause(error)}\nSet HYDRA_FULL_ERROR=1 to see where this happened.")


def _prepare_process() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    os.environ["PYTHONSAFEPATH"] = "1"  # or workers would import a user's calendar.py
    # Small matrices gain nothing from threads, which would spin on the workers' cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # TensorFlow's many threads would each keep a heap of their own in every worker.
    os.environ.setdefault("MALLOC_ARENA_MAX", "2")
    ignore_library_warnings()
    gc.set_threshold(50_000)  # imports are a large part of a command, and make no garbage
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _reader_has_left() -> bool:
    """Whether our output is a pipe that was closed, as by `head`. Other pipes can break too."""
    try:
        print(flush=True)
    except OSError:
        return True
    return False


def _fail(message: str, status: int = 1) -> int:
    print(f"Error: {scrub(message)}", file=sys.stderr)
    return status


def _dispatch(options: argparse.Namespace, terminal: Terminal, alone: bool) -> int:
    if options.version:
        print(f"nax-sweep {__version__}")
        return 0
    if options.help:
        print(usage.text(options.command))
        return 0

    name = options.command or ("settings" if options.cfg else "sweep")
    if alone and name in TRAINING and not options.shell_completion:
        forking.start()

    # Each command imports only what it needs, so that the quick ones stay quick.
    from nax_sweep.cli.commands import Invocation
    from nax_sweep.config.composer import Composer, create_hydra
    from nax_sweep.config.overrides import protect
    from nax_sweep.models.compiled import prepare_compiler

    if alone:
        prepare_compiler()
    hydra = create_hydra(options.config_dir)
    if options.shell_completion:
        hydra.shell_completion("config", options.overrides)
        return 0
    arguments = [protect(argument) for argument in options.overrides]
    invocation = Invocation(Composer(hydra.config_loader), arguments, options, terminal)
    name = "again" if name in ("select", "backtest", "report") else name
    status: int = importlib.import_module(f"nax_sweep.cli.commands.{name}").run(invocation)
    return status
