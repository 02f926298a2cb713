"""One look for all figures."""

import io
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import matplotlib.figure

# Okabe and Ito's palette. Daily and hourly models never share a page.
BLUE, ORANGE, GREEN, RED, PINK, SKY, GREY = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#777777"),
)
COLOURS = {
    "ensemble": "#332288",
    "nax": BLUE,
    "nax_plus": RED,
    "glm": GREY,
    "arx": ORANGE,
    "gpx": PINK,
    "spline": GREEN,
    "vanilla": SKY,
    "naive": GREY,
    "mlp_series": BLUE,
    "som_mlp": ORANGE,
    "som_rbf": PINK,
    "direct": GREEN,
    "boosted": RED,
    "chronos": "#999933",
    "profile": RED,
    "vanilla_hourly": SKY,
}
SPARE = ("#661100", "#882255", "#117733", "#44AA99")
STYLE = {
    "font.size": 10,
    "axes.titlesize": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#e8e8e8",
    "lines.linewidth": 1.5,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "date.converter": "concise",
    "text.parse_math": False,  # a $ in a user's name is a dollar
    "axes.titley": 1.0,  # a fixed place spares a costly search for one
}
NARROW, WIDE = 5.2, 10.4  # inches


@dataclass(frozen=True)
class Picture:
    """A figure that is not drawn yet."""

    name: str
    caption: str
    draw: Callable[[Any], object]  # takes the axes: one, or a flat array
    rows: int = 1
    columns: int = 1
    wide: bool = False
    height: float = 3.3  # of one row, in inches


def colour(model: str) -> str:
    """Return the colour that a model has in every figure."""
    return COLOURS.get(model) or SPARE[zlib.crc32(model.encode()) % len(SPARE)]


def legend(axes: Any) -> None:
    """Above the axes, where it hides nothing."""
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, borderaxespad=0.1, **_TIGHT)


_TIGHT = {"columnspacing": 0.9, "handlelength": 1.3, "handletextpad": 0.4}


class Figure(matplotlib.figure.Figure):
    """A figure that a notebook shows without pyplot, whose backend is the user's to choose."""

    def _repr_png_(self) -> bytes:
        return self.png()

    def png(self) -> bytes:
        """Return the content of a PNG file."""
        content = io.BytesIO()
        with _style():
            self.savefig(content, format="png", dpi=120, pil_kwargs={"compress_level": 3})
        return content.getvalue()


def draw(picture: Picture, simulated: bool) -> Figure:
    """Return the picture as a figure, marked if its data are simulated."""
    width, height = WIDE if picture.wide else NARROW, picture.height * picture.rows + 0.15
    # Fixed margins, in inches: a layout engine would draw every figure twice.
    cell = (width - 0.15) / picture.columns
    margins = {
        "left": 0.95 / width,
        "right": 1 - 0.15 / width,
        "bottom": 0.62 / height,
        "top": 1 - 0.35 / height,
        "wspace": 0.8 / (cell - 0.8),
        "hspace": 0.75 / (picture.height - 0.75),
    }
    with _style():
        figure = Figure(figsize=(width, height))
        axes = figure.subplots(picture.rows, picture.columns, squeeze=False, gridspec_kw=margins)
        picture.draw(axes.ravel() if axes.size > 1 else axes[0, 0])
        if simulated:
            figure.text(0.005, 0.03 / height, "Simulated data", color=RED, size=8, va="bottom")
    return figure


@contextmanager
def _style() -> Iterator[None]:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", message="Glyph")
        yield
