"""The vocabulary of items and outputs, surveillance readers and shipped examples."""

from ._errors import InputError, RunError
from ._vocabulary import QUANTITIES, Quantity

__all__ = ["QUANTITIES", "InputError", "Quantity", "RunError"]
