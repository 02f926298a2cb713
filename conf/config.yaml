# docs/settings.md explains every setting. null means: choose from the data.
defaults:
  - _self_
  - data: demo
  - model: nax
  - launcher: joblib
  - grid: null
  - override hydra/sweeper: packs
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

data:
  exclude: null
  breaks: null
  totals: null

split:
  window_years: null
  validation_year: null
  validation_span: 1
  test_years: null
  year_start: "01-01"
  origins: yearly
  origin_hour: 0
  validation_start: null
  test_start: null
  test_end: null

select:
  metric: val_rmse
  require_healthy_sigma: true
  where: null
  members: 32
  weights: mean
  use: best

backtest:
  benchmarks: null
  weather: observed
  warm_start: false

scenarios:
  method: anomalies
  paths: 2000
  years: 10
  shift: null

forecast:
  after_sweep: false
  origin: null
  start: null
  end: null
  weather_path: null
  inputs_path: null
  peak_hours: [7, 23]
  peak_days: working
  name: null
  adjustments_path: null
  seasons: null
  paths: 0

risk:
  day: null
  price: null
  lead_day: 2
  history_days: 100
  candidates: 8

tracking:
  uri: null
  experiment: nax-sweep
  enabled: true

fleet:
  packed: auto
  daily_tables: true

seed: 0
device: auto
out: null
dry_run: false
detach: false
pack_size: null
max_jobs: null
skip_unfit: false
pretrained: false
pack: null  # the sweeper tells each job its pack here

hydra:
  output_subdir: null
  job:
    chdir: false
  sweep:
    dir: ${out}/jobs
    subdir: ""
