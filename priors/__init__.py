"""Prior distributions, Latin hypercube sampling and truncation."""

from ._distributions import Beta, Categorical, Fixed, LogNormal, Normal, Uniform

__all__ = ["Beta", "Categorical", "Fixed", "LogNormal", "Normal", "Uniform"]
