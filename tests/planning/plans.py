"""Simulated load, and the tables that a planner types."""

import pandas as pd

import nax_sweep as nax
from tests.loads.simulated import site, swept
from tests.workflow.months import Heard

__all__ = ["Heard", "lone", "rows"]


def rows(*lines):
    """Each line has a name, a start, an amount and a unit, and perhaps a dictionary of more."""
    keys = ("name", "start", "amount", "unit")
    return pd.DataFrame([dict(zip(keys, line, strict=False)) | dict(*line[4:]) for line in lines])


def lone(out, table=None, unit="MWh", **overrides):
    series = nax.read(site(size=20_000) if table is None else table, unit=unit)
    return swept(series, out, **({"model": "spline"} | overrides))
