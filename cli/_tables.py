"""Results on standard output, for people and for programs."""

import csv
import json
import math
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from ..data import InputError

if TYPE_CHECKING:
    import xarray as xr

Format = Literal["table", "csv", "json"]

_HEADLINE = ("living_with_hiv", "undiagnosed", "infections")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """Aligned columns: the first `left` of them as text, the others as numbers."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (
            cell.ljust(width) if number < left else cell.rjust(width)
            for number, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        print("  ".join(cells).rstrip())


def print_records(records: Sequence[Mapping[str, Any]], form: Literal["csv", "json"]) -> None:
    """An undefined number is an empty cell in CSV and null in JSON."""
    clean = [
        {key: None if isinstance(v, float) and math.isnan(v) else v for key, v in record.items()}
        for record in records
    ]
    if form == "json":
        print(json.dumps(clean, indent=1))
    else:
        writer = csv.DictWriter(sys.stdout, list(clean[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(clean)


def number(value: float, unit: str) -> str:
    if math.isnan(value):
        return "-"
    if unit == "proportion":
        return f"{value:.1%}"
    return f"{value:,.0f}" if abs(value) >= 100 or unit.startswith("people") else f"{value:.3g}"


def chosen_year(results: "xr.Dataset", year: int | None) -> int:
    years = results["year"].values.tolist()
    if year is not None and year not in years:
        raise InputError(f"--year {year}: the results cover {years[0]}-{years[-1]}.")
    return years[-1] if year is None else year


def print_estimates(summary: "xr.Dataset", year: int, *, headline: bool = False) -> None:
    names = [name for name in _HEADLINE if name in summary] if headline else []
    rows = []
    for name in names or summary.data_vars:
        output = summary[name]
        lower, median, upper = (number(v, output.units) for v in output.sel(year=year).values)
        rows.append([output.long_name, median, f"{lower} to {upper}"])
    print(f"{summary.attrs['name']}, {year} (from {summary.attrs['runs']:,} accepted runs)")
    print_table(["", "Median", "90% range"], rows)
    if summary.attrs["notes"]:
        print(textwrap.fill(summary.attrs["notes"], 90))


def estimate_records(summary: "xr.Dataset", year: int | None) -> list[dict[str, Any]]:
    chosen = summary if year is None else summary.sel(year=[chosen_year(summary, year)])
    return [
        {"quantity": name, "year": when, "estimate": median, "lower": lower, "upper": upper}
        for name, output in chosen.items()
        for when, lower, median, upper in zip(
            chosen["year"].values.tolist(), *output.values.tolist(), strict=True
        )
    ]
