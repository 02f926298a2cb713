"""Parse the command line."""

import argparse
from typing import NoReturn

from nax_sweep.cli import usage
from nax_sweep.messages.errors import InputError, suggestion


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. nax-sweep --help lists the options.")


def parse(argv: list[str]) -> argparse.Namespace:
    """Return the flags, the `overrides`, and the `command`, which is None for a sweep."""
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
    if options.overrides and not _is_override(first := options.overrides[0]):
        if first not in usage.COMMANDS:
            raise InputError(f"{first} is not a command. {suggestion(first, usage.COMMANDS)}")
        options.command = options.overrides.pop(0)
    return options


def _is_override(word: str) -> bool:
    return "=" in word or word.startswith("~")
