"""Turn the launcher that a command names into the runner of its jobs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, InstantiationException
from hydra.types import HydraContext
from omegaconf import DictConfig

from nax_sweep.config import sweepers
from nax_sweep.config.composer import hydra_refusal
from nax_sweep.config.grid import Grid
from nax_sweep.config.settings import Settings
from nax_sweep.launch.runners import LauncherRunner, Runner
from nax_sweep.launch.slurm import SlurmRunner
from nax_sweep.launch.worker import run_its_pack
from nax_sweep.storage.folder import Store


def is_launchers(argument: str) -> bool:
    """Whether an override chooses the launcher, or sets something in it."""
    return argument.lstrip("+~").startswith(("launcher=", "hydra.launcher.", "hydra/launcher="))


@contextmanager
def launching(
    grid: Grid, store: Store, settings: Settings, job: Callable[[DictConfig], None] = run_its_pack
) -> Iterator[tuple[Runner, HydraContext]]:
    """Yield the runner of the configured launcher, between Hydra's callbacks."""
    config = sweepers.for_packs(grid.hydra_config, str(store.root))
    callbacks = Callbacks(config)
    callbacks.on_multirun_start(config=config, config_name="config")
    hydra = HydraContext(config_loader=grid.composer.loader, callbacks=callbacks)
    # A job composes the config again, and needs the groups that Hydra's own overrides rest on.
    choices = grid.composer.choices(grid.arguments)
    groups = [line for line in choices if not line.lstrip("+~").startswith("hydra")]
    on_slurm = config.hydra.launcher._target_.endswith(".SlurmLauncher")
    with hydra_errors():
        sweeper = Plugins.instance().instantiate_sweeper(
            hydra_context=hydra, task_function=job, config=config
        )
        runner = (SlurmRunner if on_slurm else LauncherRunner)(store, settings, sweeper, groups)
    yield runner, hydra
    callbacks.on_multirun_end(config=config, config_name="config")


@contextmanager
def hydra_errors() -> Iterator[None]:
    """Word the errors of Hydra's plugins as ours."""
    try:
        yield
    except (HydraException, InstantiationException) as error:
        raise hydra_refusal(error) from None
