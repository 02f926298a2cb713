"""The parts of a page, and how they become one self-contained HTML file."""

import base64
import functools
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2

from nax_sweep.files.archive import write_atomically
from nax_sweep.files.version import __version__
from nax_sweep.report.canvas import Picture, draw
from nax_sweep.report.sketch import Sketch


@dataclass(frozen=True)
class Table:
    """A captioned table of text."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    left: int = 1  # columns of text; the rest are numbers
    marked: tuple[int, ...] = ()  # rows to stress
    id: str = ""
    sortable: bool = False
    links: tuple[str, ...] = ()  # where each row's first cell leads
    wraps: bool = False  # whether its cells are sentences


@dataclass(frozen=True)
class Drawn:
    """A wide figure that is in a file already."""

    path: Path
    caption: str


@dataclass(frozen=True)
class Alert:
    """A warning among a section's parts."""

    text: str


@dataclass(frozen=True)
class Link:
    """A way to another page."""

    text: str
    target: str


Part = str | Table | Picture | Drawn | Sketch | Alert | Link


@dataclass(frozen=True)
class Section:
    """A heading and its parts. One without parts is left out of a page."""

    title: str
    parts: list[Part] = field(default_factory=list)


def write_page(
    path: Path, title: str, lead: str, warnings: list[str], sections: list[Section], simulated: bool
) -> list[str]:
    """Write a page, and return its figures' files, relative to it."""
    shown = [section for section in sections if section.parts]
    body = [
        section_html(section, f"part{number}", path.parent, simulated)
        for number, section in enumerate(shown, start=1)
    ]
    names = [section.title for section in shown]
    parts = [part for section in sections for part in section.parts]
    sortable = any(isinstance(part, Table) and part.sortable for part in parts)
    words = {"title": title, "lead": lead, "warnings": warnings, "version": __version__}
    page = _template("page.html").render(**words, names=names, sections=body, sortable=sortable)
    write_atomically(path, page)
    return [f"figures/{part.name}.png" for part in parts if isinstance(part, Picture)]


def section_html(section: Section, anchor: str, folder: Path, simulated: bool) -> str:
    """Return a section with its figures embedded. They are also written below the folder."""

    def prepared(part: Part) -> dict[str, Any]:
        if isinstance(part, Picture):
            png = draw(part, simulated).png()
            write_atomically(folder / "figures" / f"{part.name}.png", png)
            return _figure(png, part.caption, part.wide)
        if isinstance(part, Drawn):
            return _figure(part.path.read_bytes(), part.caption, wide=True)
        if isinstance(part, Sketch):
            return {"sketch": part.shapes()}
        if isinstance(part, Link):
            return {"link": part}
        if isinstance(part, Alert):
            return {"alert": part.text}
        return {"table" if isinstance(part, Table) else "text": part}

    parts = [prepared(part) for part in section.parts]
    return _template("section.html").render(anchor=anchor, name=section.title, parts=parts)


def _figure(png: bytes, caption: str, wide: bool) -> dict[str, Any]:
    return {"figure": {"png": base64.b64encode(png).decode(), "caption": caption, "wide": wide}}


@functools.cache
def _template(name: str) -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True).get_template(name)
