"""`nax-sweep report`. A backtest that is stored is not redone, so the two commands are one."""

from nax_sweep.cli.commands.backtest import run

__all__ = ["run"]
