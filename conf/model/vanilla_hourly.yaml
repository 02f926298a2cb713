_target_: nax_sweep.models.profile.HourlyVanilla
