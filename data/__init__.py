"""The vocabulary of items and outputs, surveillance readers and shipped examples."""

from typing import TYPE_CHECKING

from ._errors import InputError, RunError
from ._examples import copy_example, list_examples
from ._lazy import lazy_names
from ._vocabulary import QUANTITIES, Quantity

if TYPE_CHECKING:
    from ._surveillance import Surveillance, read_surveillance

__all__ = [
    "QUANTITIES",
    "InputError",
    "Quantity",
    "RunError",
    "Surveillance",
    "copy_example",
    "list_examples",
    "read_surveillance",
]
__getattr__ = lazy_names(__name__, {"_surveillance": ["Surveillance", "read_surveillance"]})
