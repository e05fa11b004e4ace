"""One self-contained HTML page from plain blocks. All text is escaped, and nothing is fetched."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from ._plots import image


@dataclass(frozen=True)
class Tile:
    """One headline figure."""

    label: str
    value: str
    detail: str


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the others hold numbers
    folded_under: str = ""  # if given, the table opens on a click


@dataclass(frozen=True)
class Section:
    """A heading, then whichever parts are given, in this order."""

    title: str
    text: Sequence[str] = ()  # paragraphs
    tiles: Sequence[Tile] = ()
    warnings: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    points: Sequence[str] = ()
    tables: Sequence[Table] = ()
    major: bool = False  # begins a part of the page, such as a population


def render_page(title: str, subtitle: str, sections: Sequence[Section]) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # As an image, an SVG can run no script and cannot clash with another's ids.
    environment.filters["svg"] = lambda figure: base64.b64encode(image(figure, "svg")).decode()
    page = environment.get_template("page.html")
    return page.render(title=title, subtitle=subtitle, sections=sections).encode()
