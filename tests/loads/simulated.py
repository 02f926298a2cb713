"""Simulated sites, and a quick sweep of them."""

import numpy as np
import pandas as pd

import nax_sweep as nax

QUICK = {"tracking.enabled": False, "scenarios.paths": 200, "hydra.launcher.n_jobs": 1}


def site(first="2019", last="2022-12-31", size=1000.0, seed=0, freq="D"):
    """Load that is a fifth higher in winter, and a fifth lower at weekends."""
    dates, rng = pd.date_range(first, f"{last} 23:00", freq=freq), np.random.default_rng(seed)
    air = 10 - 10 * np.cos(2 * np.pi * (dates.day_of_year - 15) / 365)
    air += rng.normal(0, 2, len(dates))
    logs = -0.02 * (air - 10) - 0.2 * (dates.day_of_week >= 5) + rng.normal(0, 0.02, len(dates))
    return pd.DataFrame({"load": size * np.exp(logs), "temperature": air}, dates.rename("date"))


def panel(**sites):
    return pd.concat(sites, names=["id"]).reset_index()


def swept(series, out, **overrides):
    """A sweep of `recent`, unless the overrides say otherwise. `__` in their names is a dot."""
    given = {key.replace("__", "."): value for key, value in overrides.items()}
    usual = {"model": "recent", "split.test_years": [], "backtest.benchmarks": []}
    return nax.run_sweep(series, out=out, overrides=QUICK | usual | given)


def means(outlook):
    return outlook.days.set_index("date")["mean"]
