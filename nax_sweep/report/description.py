"""`describe.html`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nax_sweep.data.series import Floats, Series
from nax_sweep.data.weather import temperature, temperature_columns
from nax_sweep.evaluation.description import SeasonalFit
from nax_sweep.report.canvas import BLUE, ORANGE, Picture, legend
from nax_sweep.report.layout import Part, Section, Table, write_page
from nax_sweep.results.words import number, score_text


def write_description(
    series: Series,
    statistics: pd.DataFrame,
    correlations: pd.DataFrame,
    fit: SeasonalFit | None,
    warnings: list[str],
    out: Path,
) -> None:
    """Write the page and its figures into `out`."""
    rows = [[name, *map(number, values)] for name, *values in statistics.itertuples(index=False)]
    table = Table("Daily values", list(statistics.columns), rows)
    sections = [
        Section("What was read", [*series.understood, table, _series(series, fit)]),
        Section("Seasonal fit", _glm(fit) if fit else ["The series is too short or flat to fit."]),
        Section("Weather", _weather(series, correlations) if series.drivers.columns else []),
    ]
    title, lead = f"Load data: {series.label}", f"Daily {series.quantity}, in {series.unit}."
    write_page(out / "describe.html", title, lead, warnings, sections, series.simulated)


def _series(series: Series, fit: SeasonalFit | None) -> Picture:
    def draw(axes: Any) -> None:
        axes.plot(series.dates, series.load, color=BLUE, lw=0.6, label="load")
        if fit is not None:
            weekly = pd.Series(fit.fit).rolling(7, center=True).mean()
            axes.plot(series.dates, weekly, color=ORANGE, label="seasonal fit, weekly mean")
        axes.set(ylabel=f"load ({series.unit})")
        legend(axes)

    return Picture("series", "The series and its seasonal fit.", draw, wide=True)


def _glm(fit: SeasonalFit) -> list[Part]:
    rows = [
        [term, f"{b:.4f}", f"{se:.4f}"] for term, b, se in fit.coefficients.itertuples(index=False)
    ]
    known = fit.residuals[np.isfinite(fit.residuals)]

    def histogram(axes: Any) -> None:
        axes.stairs(*np.histogram(known, 50), fill=True, color=BLUE)
        axes.set(xlabel=f"residual of {fit.target}", ylabel="days")

    def correlogram(name: str, values: Floats, caption: str) -> Picture:
        def draw(axes: Any) -> None:
            axes.bar(range(1, len(values)), values[1:], color=BLUE)
            noise = 1.96 / np.sqrt(len(known))
            axes.axhspan(-noise, noise, color="black", alpha=0.12, lw=0)
            axes.set(xlabel="lag (days)", ylabel=name.upper())

        return Picture(name, f"{caption} of the residuals. Grey is what noise would give.", draw)

    statistic, p = fit.adf
    return [
        Table(
            f"The GLM of {fit.target}: R² {fit.r2:.3f}",
            ["term", "estimate", "standard error"],
            rows,
        ),
        f"Augmented Dickey–Fuller test of the residuals: {statistic:.2f}, p "
        f"{score_text('adf_p', p)}. "
        f"A unit root is {'rejected' if p < 0.05 else 'not rejected'} at 5%.",
        Picture("residuals", "The GLM's residuals.", histogram),
        correlogram("acf", fit.acf, "Autocorrelation"),
        correlogram("pacf", fit.pacf, "Partial autocorrelation"),
    ]


def _weather(series: Series, correlations: pd.DataFrame) -> list[Part]:
    drivers = series.drivers
    rest = drivers.resting

    def draw(axes: Any) -> None:
        values = temperature(drivers)[0]
        for days, hue, label in (
            (~rest, BLUE, "working day"),
            (rest, ORANGE, "weekend or holiday"),
        ):
            axes.plot(values[days], series.load[days], ".", ms=3, alpha=0.5, color=hue, label=label)
        names = [drivers.columns[i] for i in temperature_columns(drivers.columns)]
        label = names[0] if len(names) == 1 else f"mean of {' and '.join(names)}"
        axes.set(xlabel=label, ylabel=f"load ({series.unit})")
        legend(axes)

    months = [str(month) for month in sorted(set(correlations["month"]))]
    rows = [
        [str(column), way.title(), *(f"{r:.2f}" if np.isfinite(r) else "–" for r in months[way])]
        for column, months in correlations.groupby("weather", sort=False)
        for way in ("pearson", "spearman")
    ]
    table = Table("Correlation with load, by month", ["weather", "measure", *months], rows, 2)
    return [Picture("load_and_temperature", "Load against temperature.", draw), table]
