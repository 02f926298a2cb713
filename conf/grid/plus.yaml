# @package _global_
# For real forecasts: what differs between grids, and the best simple rival. It issues an ensemble,
# chosen on a proper score over up to three validation years, and backtests it ex-ante.
defaults:
  - override /model: nax_plus

split:
  validation_span: 3
select:
  metric: val_apl
  members: 8
  use: ensemble
backtest:
  weather: scenarios
  benchmarks: [glm, spline]
hydra:
  sweeper:
    params:
      model: nax_plus,spline
      model.trend: 0.5,1.0
      model.history_years: 4,8
      model.shrinkage: 0.3,1.0
      model.drift: 0.25,1.5
