"""The NAX: a small recurrent network that gives μ and σ of the GLM's residual."""

from nax_sweep.models.nax.model import Nax

__all__ = ["Nax"]
