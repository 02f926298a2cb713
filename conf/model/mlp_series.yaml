_target_: nax_sweep.models.hourly.mlp_series.MlpSeries
inputs: m2
noise: 0.1
neurons: 10
steps: 4000
learning_rate: 0.03
tuning_steps: 40
tuning_rate: 0.003
