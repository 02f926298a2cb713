"""A Hydra sweeper that sends trials to a stock launcher in packs."""

import functools
from typing import Any

from hydra.core.plugins import Plugins
from hydra.plugins.sweeper import Sweeper


class PackSweeper(Sweeper):
    def __init__(self, params: Any = None) -> None:
        self.params = params

    def setup(self, *, hydra_context: Any, task_function: Any, config: Any) -> None:
        self.loader = hydra_context.config_loader
        # A launcher's folders lie in `out`, whose default name comes from the data.
        self.create_launcher = functools.partial(
            Plugins.instance().instantiate_launcher, hydra_context, task_function, config
        )

    def sweep(self, arguments: list[str]) -> int:
        # Every Hydra program imports every plugin, so the work is imported only when it starts.
        from nax_sweep.sweep.multirun import sweep_packs

        return sweep_packs(self.loader, self.create_launcher, arguments)
