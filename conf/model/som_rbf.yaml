_target_: nax_sweep.models.hourly.som.SomRbf
inputs: m11
noise: 0.1
side: 5
centre_share: 0.25
width: 4.5
