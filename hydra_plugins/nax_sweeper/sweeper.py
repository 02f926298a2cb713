"""A Hydra sweeper that sends trials to a stock launcher in packs."""

from typing import Any

from hydra.core.plugins import Plugins
from hydra.plugins.sweeper import Sweeper


class PackSweeper(Sweeper):
    """`params` holds the grid's axes, which nax-sweep expands and groups into packs."""

    def __init__(self, params: Any = None) -> None:
        self.params = params
        self.launched = 0

    def setup(self, *, hydra_context: Any, task_function: Any, config: Any) -> None:
        """Create the configured launcher. The config's `out` must be set: its folders lie there."""
        self.launcher: Any = Plugins.instance().instantiate_launcher(
            hydra_context, task_function, config
        )

    def sweep(self, arguments: list[str]) -> Any:
        """Launch a job for each `pack=NAME`, with all other arguments. Return the jobs' results."""
        packs = [argument for argument in arguments if argument.startswith("pack=")]
        shared = [argument for argument in arguments if argument not in packs]
        first, self.launched = self.launched, self.launched + len(packs)
        return self.launcher.launch([[*shared, pack] for pack in packs], initial_job_idx=first)
