_target_: nax_sweep.models.glm.Glm
