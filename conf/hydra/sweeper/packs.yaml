_target_: hydra_plugins.nax_sweeper.sweeper.PackSweeper
params: null
