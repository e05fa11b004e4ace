"""The vocabulary of items and outputs, surveillance readers and shipped examples."""

from typing import TYPE_CHECKING

from ._errors import InputError, RunError
from ._examples import copy_example, list_examples
from ._lazy import lazy_names
from ._vocabulary import QUANTITIES, Quantity

if TYPE_CHECKING:
    from ._stage_counts import StageCounts
    from ._stage_table import read_stage_counts
    from ._surveillance import Surveillance, read_surveillance

__all__ = [
    "QUANTITIES",
    "InputError",
    "Quantity",
    "RunError",
    "StageCounts",
    "Surveillance",
    "copy_example",
    "list_examples",
    "read_stage_counts",
    "read_surveillance",
]
__getattr__ = lazy_names(
    __name__,
    {
        "_stage_counts": ["StageCounts"],
        "_stage_table": ["read_stage_counts"],
        "_surveillance": ["Surveillance", "read_surveillance"],
    },
)
