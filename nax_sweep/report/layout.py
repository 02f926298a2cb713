"""The parts of a page, and how they become one self-contained HTML file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2

from nax_sweep.archive import write_atomically
from nax_sweep.report.canvas import Picture, render
from nax_sweep.version import __version__


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[str]
    rows: list[list[str]]
    left: int = 1  # columns of text; the rest are numbers
    marked: tuple[int, ...] = ()  # rows to stress
    id: str = ""
    sortable: bool = False


Part = str | Table | Picture


@dataclass(frozen=True)
class Section:
    title: str
    parts: list[Part] = field(default_factory=list)


def write_page(
    path: Path, title: str, lead: str, warnings: list[str], sections: list[Section], simulated: bool
) -> list[str]:
    """Return the figures' files, relative to the page."""

    def prepared(part: Part) -> dict[str, Any]:
        if isinstance(part, Picture):
            return {"figure": render(part, path.parent / "figures", simulated)}
        return {"table" if isinstance(part, Table) else "text": part}

    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    body = [(each.title, [*map(prepared, each.parts)]) for each in sections if each.parts]
    page = environment.get_template("page.html").render(
        title=title, lead=lead, warnings=warnings, sections=body, version=__version__
    )
    write_atomically(path, page)
    parts = [part for each in sections for part in each.parts]
    return [f"figures/{part.name}.png" for part in parts if isinstance(part, Picture)]
