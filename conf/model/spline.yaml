_target_: nax_sweep.models.spline.Spline
alpha: 0.01
sigma_factor: 1.15
scale: auto
