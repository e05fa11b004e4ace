"""Gathers the counts and the settings for one of the ECDC tool's methods."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..data import InputError
from ..data._ecdc import read_ecdc, read_model_xml
from ..data._settings import merge, suggestion, validate
from ..data._table import read_columns
from ..data._yaml import read_yaml
from ..estimators._london._settings import Rate, check_rates
from ..estimators._populations import MethodSettings, Series, combine, default_populations, is_total
from ._ecdc_xml import settings_from_xml

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Input:
    columns: Mapping[str, Series]
    settings: dict[str, Any]  # `populations` is complete and checked; the rest is as given
    source: str  # names the settings in messages
    warnings: list[str]

    @property
    def everyone(self) -> Series:
        totals = [name for name in self.columns if is_total(name)]
        return combine(self.columns, totals[:1] or self.columns)


def read_input(
    data: str | os.PathLike[str],
    method: str,
    file: str | os.PathLike[str] | None,
    changes: Mapping[str, Any],
    wanted: Sequence[str] | None,
    decimal: str | None,
    encoding: str | None,
) -> Input:
    found = read_ecdc(Path(data), decimal=decimal, encoding=encoding)
    if file is not None and Path(file).suffix.lower() != ".xml":
        source, settings = str(file), read_yaml(Path(file))
    elif model := (found.model() if file is None else read_model_xml(Path(file))):
        source, root = model
        settings = settings_from_xml(root, method, source)
    else:
        source, settings = "", {}
    _log.info("Settings: %s", source or "chosen from the data")
    source = source or "settings"
    for key, value in changes.items():
        block, dot, inner = key.partition(".")
        settings = merge(settings, {block: {inner: value}}) if dot else settings | {key: value}
    settings["populations"] = _populations(settings, list(found.columns), wanted, source)
    return Input(found.columns, settings, source, list(found.warnings))


def _populations(
    settings: Mapping[str, Any], columns: list[str], wanted: Sequence[str] | None, source: str
) -> Mapping[str, Sequence[str]]:
    listed = {"populations": settings.get("populations") or default_populations(columns)}
    populations = validate(MethodSettings, listed, source).populations
    if wanted:
        wanted = [wanted] if isinstance(wanted, str) else wanted
        known = {name: (name,) for name in columns} | populations
        for name in wanted:
            if name not in known:
                raise InputError(f"There is no population '{name}'. {suggestion(name, known)}")
        populations = {name: known[name] for name in wanted}
    for name, members in populations.items():
        for member in members:
            if member not in columns:
                raise InputError(
                    f"{source}: populations.{name}: the files have no column '{member}'. "
                    f"{suggestion(member, columns)}"
                )
    if settings.get("parameters") and len(populations) > 1:
        raise InputError(
            f"{source}: parameters belong to one population. Choose it with --population."
        )
    return populations


def read_rates(file: Path, decimal: str | None, encoding: str | None) -> list[Rate]:
    rows = read_columns(
        file, ("cd4_from", "cd4_to", "rate"), ("lower", "upper"), decimal=decimal, encoding=encoding
    )
    rates = [validate(Rate, values, place) for place, values in rows]
    check_rates(rates, str(file))
    return rates
