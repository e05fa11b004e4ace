"""Likelihood methods: counts in, estimates out, with no files and no cluster."""

from typing import TYPE_CHECKING

from ..data._lazy import lazy_names

if TYPE_CHECKING:
    from ._backcalc import back_calculate as back_calculate

_HOMES = {"_backcalc": ["back_calculate"]}
__all__ = [name for names in _HOMES.values() for name in names]
__getattr__ = lazy_names(__name__, _HOMES)
