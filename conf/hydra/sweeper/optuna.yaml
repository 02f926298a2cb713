# A search of the grid's axes by Optuna. docs/sweeps.md explains these settings.
defaults:
  - sampler: tpe

_target_: hydra_plugins.nax_sweeper.sweeper.PackSweeper
params: null
n_trials: 20
n_jobs: 32
direction: minimize
storage: null
study_name: null
search_space: null
custom_search_space: null
max_failure_rate: 0.0
