"""Amazon's pretrained Chronos-2, as an ordinary model."""

from nax_sweep.models.chronos.model import Chronos

__all__ = ["Chronos"]
