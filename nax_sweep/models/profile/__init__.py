"""Models of hourly load from a month to a year ahead."""

from nax_sweep.models.profile.model import Profile
from nax_sweep.models.profile.vanilla import HourlyVanilla

__all__ = ["HourlyVanilla", "Profile"]
