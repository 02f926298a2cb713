# @package _global_
# Hourly load from a month to a year ahead. It issues an ensemble, and backtests it ex-ante.
defaults:
  - override /model: profile

select:
  metric: val_apl
  members: 2
  use: ensemble
backtest:
  weather: scenarios
scenarios:
  paths: 1000
hydra:
  sweeper:
    params:
      model.history_years: 4,8
      model.drift: 0.25,1.5
      model.scale: log,linear  # only where the load nears zero
