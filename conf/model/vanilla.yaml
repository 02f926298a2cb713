_target_: nax_sweep.models.vanilla.Vanilla
