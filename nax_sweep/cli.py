"""The command line: parses, calls, prints."""

import argparse
import errno
import gc
import os
import signal
import sys
import warnings
from typing import NoReturn

from nax_sweep import usage
from nax_sweep.errors import InputError, RunError, cause, suggestion
from nax_sweep.tracking.address import scrub
from nax_sweep.version import __version__

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
KEPT = "Finished trials are kept, and the same command carries on."


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. nax-sweep --help lists the options.")


def main(argv: list[str] | None = None) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Small matrices gain nothing from threads, which would spin on the workers' cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # TensorFlow's many threads would each keep a heap of their own in every worker.
    os.environ.setdefault("MALLOC_ARENA_MAX", "2")
    # requests hides this itself, but loses its filter when another thread restores the filters.
    warnings.filterwarnings("ignore", "SOCKS support")
    gc.set_threshold(50_000)  # imports are a large part of a command, and make no garbage
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")
    try:
        return _dispatch(_parse(sys.argv[1:] if argv is None else argv))
    except InputError as error:
        return _fail(str(error), 2)
    except KeyboardInterrupt:
        return _fail(f"Interrupted. {KEPT}")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            return _fail(f"The disk is full ({error.strerror}). Free some space. {KEPT}")
        if isinstance(error, RunError | OSError):
            return _fail(cause(error))
        return _fail(f"{cause(error)}\nSet HYDRA_FULL_ERROR=1 to see where this happened.")


def _fail(message: str, status: int = 1) -> int:
    print(f"Error: {scrub(message)}", file=sys.stderr)
    return status


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = _Parser(prog="nax-sweep", add_help=False, allow_abbrev=False)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("-h", "--help", action="store_true")
    parser.add_argument("--version", action="store_true")
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-cd", "--config-dir")
    parser.add_argument("-c", "--cfg", choices=["job", "hydra", "all"])
    parser.add_argument("--resolve", action="store_true")  # Hydra's; settings are shown resolved
    parser.add_argument("-sc", "--shell-completion", action="store_true")
    options = parser.parse_intermixed_args(argv)
    options.command = None
    if options.overrides and "=" not in (first := options.overrides[0]) and first[:1] != "~":
        if first not in usage.COMMANDS:
            raise InputError(f"{first} is not a command. {suggestion(first, usage.COMMANDS)}")
        options.command = options.overrides.pop(0)
    return options


def _dispatch(options: argparse.Namespace) -> int:
    command = options.command
    if options.help or options.version:
        own = f"usage: nax-sweep {command} [OVERRIDE ...]\n\n{usage.COMMANDS.get(command)}"
        text = own if command else usage.MAIN
        print(f"nax-sweep {__version__}" if options.version else text.rstrip())
        return 0

    # Each command imports only what it needs, so that the quick ones stay quick.
    from nax_sweep.sweep.composer import Composer, create_hydra
    from nax_sweep.sweep.overrides import protect

    hydra = create_hydra(options.config_dir)
    if options.shell_completion:
        hydra.shell_completion("config", options.overrides)
        return 0
    composer = Composer(hydra.config_loader)
    arguments = [protect(argument) for argument in options.overrides]
    if command is None and options.cfg is None:
        from nax_sweep.sweep import multirun

        return multirun.run(composer, arguments, options.multirun)
    if command == "describe":
        from nax_sweep.sweep.describe import describe

        return describe(composer, arguments)
    if command == "risk":
        from nax_sweep.sweep.risk import risk

        return risk(composer, arguments)

    from nax_sweep.sweep import commands

    if command is None:
        return commands.show_settings(composer, arguments, options.cfg)
    if command == "forecast":
        return commands.forecast(composer, arguments)
    if command == "status":
        return commands.status(arguments)
    if command == "ui":
        return commands.ui(arguments)
    return commands.conclude(composer, arguments, reselect=command == "select")
