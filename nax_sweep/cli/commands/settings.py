"""`nax-sweep --cfg job`."""

from omegaconf import OmegaConf

from nax_sweep.cli.commands import Invocation
from nax_sweep.cli.console import say
from nax_sweep.config.grid import Grid
from nax_sweep.messages.credentials import scrub


def run(call: Invocation) -> int:
    """Print our settings, Hydra's, or both."""
    grid = Grid(call.composer, call.arguments)
    hydra = {"hydra": OmegaConf.to_container(grid.hydra_config.hydra)}
    config = {"job": grid.first(), "hydra": hydra, "all": hydra | grid.first()}[call.flags.cfg]
    say(scrub(OmegaConf.to_yaml(config).rstrip()))
    return 0
