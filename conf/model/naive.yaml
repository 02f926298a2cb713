_target_: nax_sweep.models.hourly.naive.Naive
