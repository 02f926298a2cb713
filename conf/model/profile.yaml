_target_: nax_sweep.models.profile.Profile
history_years: 8
half_life: 8.0
trend: 0.5
shrinkage: 0.5
drift: 1.0
daily_weight: 0.5
scale: auto
