_target_: nax_sweep.models.hourly.direct.Direct
alpha: 0.1
scale: auto
