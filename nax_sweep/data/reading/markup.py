"""Parse XML and HTML within limits: no entities, no deep nesting, nothing from elsewhere."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from nax_sweep.data.reading.files import MOST_COLUMNS
from nax_sweep.data.reading.header import Rows
from nax_sweep.messages.errors import InputError

DEEPEST = 100  # elements within elements
MOST_CELLS = 50_000_000  # once those that span several are counted for each
MOST_SPANNED = 2  # times the characters of the page


def parse_xml(name: str, content: bytes) -> Any:
    """Return the root of a document. No data file needs a DTD, so one that has any is refused."""
    from lxml import etree

    parser = etree.XMLParser(
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    if b"<!DOCTYPE" in content.replace(b"\0", b""):
        raise InputError(f"{name} has a DOCTYPE, whose entities could be of any size. Delete it.")
    try:
        # libxml2 itself refuses more than 256 levels.
        return etree.fromstring(content.lstrip(), parser)
    except etree.XMLSyntaxError as error:
        text = "{} is damaged, or nested too deeply ({}). Fetch it again."
        raise InputError(text, name, str(error)[:120]) from None


@dataclass
class _Grid:
    """A table while it is read."""

    rows: Rows = field(default_factory=list)
    hanging: dict[int, tuple[str, int]] = field(default_factory=dict)  # text and rows, by column
    text: list[str] | None = None  # of the open cell
    span: tuple[int, int] = (1, 1)

    def skip_hanging(self) -> None:
        """Repeat the cells of earlier rows that reach down to the next places."""
        while (column := len(self.rows[-1])) in self.hanging:
            text, left = self.hanging.pop(column)
            self.rows[-1].append(text)
            if left > 1:
                self.hanging[column] = text, left - 1

    def close_cell(self) -> None:
        """Put the open cell into its row. One across several columns has its text in the first."""
        text, (across, down) = " ".join("".join(self.text or ()).split()), self.span
        self.skip_hanging()
        for offset in range(across):
            if down > 1:
                self.hanging[len(self.rows[-1])] = "" if offset else text, down - 1
            self.rows[-1].append("" if offset else text)
        self.text = None


class _Tables:
    """Takes the events of lxml's parser."""

    def __init__(self, name: str, size: int) -> None:
        self.name, self.most = name, min(MOST_SPANNED * size + MOST_COLUMNS, MOST_CELLS)
        self.found, self.open = list[Rows](), list[_Grid]()
        self.depth = self.cells = 0

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        self.depth += 1
        if self.depth > DEEPEST:
            raise InputError(f"{self.name} is nested too deeply. Save it as CSV, or as .xlsx.")
        if tag == "table":
            self.open.append(_Grid())
        elif self.open and tag in ("tr", "caption", "td", "th"):
            grid = self.open[-1]
            if tag in ("tr", "caption") or not grid.rows:
                grid.rows.append([])
                self._count(len(grid.hanging))
            if tag != "tr":
                across, down = (_span(attributes.get(key, "")) for key in ("colspan", "rowspan"))
                grid.text, grid.span = [], (across, down)
                self._count(across)
        elif tag in ("br", "p"):
            self.data(" ")

    def data(self, text: str) -> None:
        if self.open and (cell := self.open[-1].text) is not None:
            cell.append(text)

    def end(self, tag: str) -> None:
        self.depth -= 1
        if not self.open:
            return
        if tag in ("td", "th", "caption") and self.open[-1].text is not None:
            self.open[-1].close_cell()
        elif tag == "tr" and self.open[-1].rows:
            self.open[-1].skip_hanging()
        elif tag == "table" and (rows := self.open.pop().rows):
            width = max(map(len, rows))
            self._count(sum(width - len(row) for row in rows), width)
            self.found.append([row + [""] * (width - len(row)) for row in rows])

    def close(self) -> list[Rows]:
        return self.found

    def _count(self, cells: int, width: int = 0) -> None:
        self.cells += cells
        if self.cells > self.most or width > MOST_COLUMNS:
            raise InputError(f"{self.name} has too many cells. Save it as CSV, or as .xlsx.")


def _span(text: str) -> int:
    return max(int(text), 1) if re.fullmatch(r"\s*[0-9]{1,9}\s*", text) else 1


def html_tables(name: str, text: str) -> list[Rows]:
    """Return the cells of each table of a page. A caption is its first row."""
    from lxml import etree

    if re.search(r"<!ENTITY", text):
        raise InputError(f"{name} declares entities, which could be of any size. Save it as CSV.")
    if len(re.findall(r"(?i)<table\b", text)) > len(re.findall(r"(?i)</table\b", text)):
        raise InputError(f"{name} is cut off in a table. Fetch it again.")
    parser = etree.HTMLParser(target=_Tables(name, len(text)), encoding="utf-8", no_network=True)
    try:
        for first in range(0, len(content := text.encode()), 1 << 16):
            parser.feed(content[first : first + (1 << 16)])
        tables: list[Rows] = parser.close()
    except etree.LxmlError as error:
        raise InputError("{} is damaged ({}). Fetch it again.", name, str(error)[:120]) from None
    return tables
