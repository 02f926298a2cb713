_target_: nax_sweep.models.hourly.som.SomMlp
inputs: m11
noise: 0.1
side: 5
neurons: 10
steps: 4000
learning_rate: 0.03
