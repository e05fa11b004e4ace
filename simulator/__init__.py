"""The simulator interface, and the models behind it."""

from ._interface import Model
from ._london_transmission import LondonTransmission
from ._london_values import Curve
from ._synthesis.model import SynthesisLike

__all__ = ["Curve", "LondonTransmission", "Model", "SynthesisLike"]
