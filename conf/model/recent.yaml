_target_: nax_sweep.models.recent.RecentLoad
years: 1
scale: auto
