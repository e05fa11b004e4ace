"""All that the pipeline knows of a model."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

import numpy as np

from ..data import Quantity


class Model(Protocol):
    """A stochastic model with yearly outputs."""

    @property
    def parameters(self) -> Sequence[str]:
        """The names of the values that a run takes."""

    @property
    def outputs(self) -> Mapping[str, Quantity]:
        """What a run gives for each year, in the order of its columns."""

    @property
    def years(self) -> range:
        """The years of a complete run."""

    def simulate(self, parameters: Mapping[str, float], seed: int) -> Iterator[np.ndarray]:
        """Run, yielding at each checkpoint an array of (the years so far, outputs).

        The last array covers every year, and a row never changes once yielded. The caller may
        stop at any checkpoint. The result depends on `parameters` and the 64-bit `seed` alone.
        """
