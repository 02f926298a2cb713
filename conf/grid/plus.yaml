# @package _global_
# For real forecasts: what differs between grids, and two simple rivals. It issues an ensemble,
# chosen on a proper score over up to three validation years, and backtests it ex-ante.
defaults:
  - override /model: nax_plus

skip_unfit: true  # with under two years, or without weather, only `recent` fits
split:
  validation_span: 3
select:
  metric: val_apl
  # One wild year spoils the coverage of the best model too, and the APL judges intervals anyway.
  require_healthy_sigma: false
  members: 8
  weights: latest
  use: ensemble
backtest:
  weather: scenarios
  benchmarks: [glm, spline]
hydra:
  sweeper:
    params:
      model: nax_plus,spline,recent
      model.trend: 0.5,1.0
      model.history_years: 4,8
      model.shrinkage: 0.3,1.0
      model.drift: 0.25,1.5
      model.scale: log,linear  # only where the load nears zero
