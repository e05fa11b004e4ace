"""YAML profiles that say where runs are done, and the dask clusters made from them."""

from ._profile import Profile, list_profiles, load_profile

__all__ = ["Profile", "list_profiles", "load_profile"]
