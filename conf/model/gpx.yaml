_target_: nax_sweep.models.gpx.Gpx
linear: joint
bootstrap: 0  # samples for standard errors; the paper draws 1000
