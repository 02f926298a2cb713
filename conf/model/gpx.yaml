_target_: nax_sweep.models.gpx.Gpx
bootstrap: 0  # samples for standard errors; the paper draws 1000
