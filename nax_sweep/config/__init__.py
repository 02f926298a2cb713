"""The typed settings, and how Hydra's configs, overrides and grids become them."""

from nax_sweep.config.settings import (
    BacktestSettings,
    ForecastSettings,
    RiskSettings,
    SelectSettings,
    Settings,
    TrackingSettings,
)

__all__ = [
    "BacktestSettings",
    "ForecastSettings",
    "RiskSettings",
    "SelectSettings",
    "Settings",
    "TrackingSettings",
]
