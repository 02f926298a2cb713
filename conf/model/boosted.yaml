_target_: nax_sweep.models.hourly.boosted.Boosted
alpha: 0.2
trees: 0.3
rounds: 150
scale: auto
