"""An error, a warning or a note, as data that the shell and Python each put into words."""

import re
from collections.abc import Callable, Iterable, Iterator
from string import Formatter
from typing import Any, NamedTuple, Self

GROUPS = "data|model|split|select|backtest|scenarios|forecast|risk|tracking|fleet|hydra"
MARKED = re.compile(rf"`((?:(?:{GROUPS})[./]|\w+=|\{{\}})[^`]*)`")


class Setting(NamedTuple):
    """A setting that a fact names, with any value as the shell spells it."""

    name: str
    value: str | None = None

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name}={self.value}"


class Fact(str):
    """A sentence that knows its kind, its values and the settings that mend it.

    The template has `{}` for each value, and backticks around each setting, as in
    "{} has no zone. Set `data.utc=true`.". Values are never read, so a user's text stays text.
    As a string, a fact is what the shell says.
    """

    kind: str
    values: tuple[object, ...]
    pieces: tuple[str | Setting, ...]

    def __new__(cls, template: str, *values: object, kind: str = "note") -> Self:
        return cls.of_pieces(_pieces(template, values), kind, values)

    @classmethod
    def of_pieces(
        cls, pieces: Iterable[str | Setting], kind: str, values: tuple[object, ...] = ()
    ) -> Self:
        """Return the fact that is made of these words and settings."""
        pieces = tuple(pieces)
        fact = str.__new__(cls, "".join(map(str, pieces)))
        fact.kind, fact.values, fact.pieces = kind, values, pieces
        return fact

    @property
    def settings(self) -> list[Setting]:
        """The settings that it names, in order."""
        return [piece for piece in self.pieces if isinstance(piece, Setting)]

    def with_settings(self, change: Callable[[Setting], str | Setting]) -> Self:
        """Return the fact with another setting, or with words, in place of each setting."""
        pieces = (change(piece) if isinstance(piece, Setting) else piece for piece in self.pieces)
        return self.of_pieces(pieces, self.kind, self.values)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of_pieces, (self.pieces, self.kind)  # its values may be anything


def as_fact(text: str) -> Fact:
    """Return a fact as it is, and plain text as a note that names no setting."""
    return text if isinstance(text, Fact) else Fact("{}", text)


def of_kind(texts: Iterable[str], *kinds: str) -> list[Fact]:
    """Return those of the texts that are facts of these kinds."""
    return [text for text in texts if isinstance(text, Fact) and text.kind in kinds]


def indented(texts: list[Fact]) -> Fact:
    """Return the texts as lines that follow a sentence."""
    return Fact("\n  {}" * len(texts), *texts)


def _pieces(template: str, values: tuple[object, ...]) -> Iterator[str | Setting]:
    left = iter(values)
    for position, part in enumerate(MARKED.split(template)):
        filled = list(_filled(part, left)) if values else [part]
        if position % 2:
            name, equals, value = "".join(map(str, filled)).partition("=")
            yield Setting(name, value if equals else None)
        else:
            yield from filled


def _filled(text: str, values: Iterator[object]) -> Iterator[str | Setting]:
    for words, field, spec, conversion in Formatter().parse(text):
        yield words
        if field is not None:
            value = repr(next(values)) if conversion else next(values)
            yield from value.pieces if isinstance(value, Fact) else [format(value, spec or "")]
