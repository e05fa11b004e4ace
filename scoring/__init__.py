"""The calibration score and the early-termination rules."""

from ._score import Item, Score

__all__ = ["Item", "Score"]
