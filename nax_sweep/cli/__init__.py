"""The command line: it parses, calls the workflow and prints. No other code prints."""

from nax_sweep.cli.program import main, script

__all__ = ["main", "script"]
