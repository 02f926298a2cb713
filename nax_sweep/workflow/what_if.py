"""What a what-if takes from the issued forecast, and how it differs."""

from nax_sweep.config.overrides import Config
from nax_sweep.files import archive
from nax_sweep.forecasting.projection import Projection
from nax_sweep.storage import issued as kept
from nax_sweep.storage.plan import Plan

INHERITED = ("start", "end", "peak_hours", "peak_days", "seasons")


def inherited(plan: Plan, issued: kept.Issued) -> Config:
    """Return the settings that a what-if has, unless it is given others."""
    then = issued.record.settings
    asked = plan.config["forecast"] | {key: then["forecast"][key] for key in INHERITED}
    # The issued forecast has read the sweep's files, or others in their place.
    asked |= {"weather_path": None, "inputs_path": None}
    return {"forecast": asked, "scenarios": then["scenarios"]}


def differences(what_if: Projection, issued: Projection) -> list[str]:
    """Return in words what a what-if assumes otherwise, but for its adjustments."""

    def parts(made: Projection) -> dict[str, object]:
        ahead, history = made.assumed.ahead, made.saved.history
        return {
            "other weather": [ahead.weather, made.assumed.scenarios],
            "other inputs": ahead.calendar.inputs,
            "other dates or holidays": [ahead.calendar.dates, ahead.calendar.holiday.tolist()],
            "another history": history.digest,
        }

    ours, other = parts(what_if), parts(issued)
    return [key for key in ours if archive.digest(ours[key]) != archive.digest(other[key])]
