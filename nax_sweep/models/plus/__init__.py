"""`nax_plus`: a weather-aware regression blended with many NAX networks, and calibrated."""

from nax_sweep.models.plus.model import NaxPlus

__all__ = ["NaxPlus"]
