"""The simulator interface, and the models behind it."""

from ._interface import Model
from ._synthesis.model import SynthesisLike

__all__ = ["Model", "SynthesisLike"]
