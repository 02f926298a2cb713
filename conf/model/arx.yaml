_target_: nax_sweep.models.arx.Arx
