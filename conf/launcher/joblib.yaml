# @package _global_
# One worker for each allowed core. hydra.launcher.n_jobs=N asks for another number.
defaults:
  - override /hydra/launcher: joblib
