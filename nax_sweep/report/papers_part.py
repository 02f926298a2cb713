"""The papers' figures beside ours, on the table that they used."""

from nax_sweep.messages.facts import of_kind
from nax_sweep.report.layout import Section, Table
from nax_sweep.results.study import Study
from nax_sweep.results.words import number

YEARS = range(2012, 2017)
PAPER, REPORT = "Azzone and Baviera, quoted", "Brambilla, Hartmann and Maggioni, quoted"
# RMSE in each of YEARS, then APL.
QUOTED = {
    ("nax", PAPER): (8.10, 10.10, 8.70, 10.74, 7.58, 2.15, 2.76, 2.49, 3.05, 2.07),
    ("nax", REPORT): (8.21, 8.59, 8.26, 8.88, 7.76, 2.13, 2.32, 2.31, 2.47, 2.20),
    ("gpx", PAPER): (10.74, 10.30, 10.66, 10.31, 13.46, 3.04, 2.82, 2.95, 2.93, 3.94),
    ("arx", REPORT): (26.13, 31.02, 26.97, 28.25, 27.76, 7.24, 8.33, 7.70, 7.85, 7.62),
    ("glm", REPORT): (26.69, 31.03, 26.78, 28.51, 28.18, 7.43, 8.26, 7.64, 7.99, 7.81),
}


def section(study: Study) -> Section:
    """Return the comparison, or an empty section for other data or years."""
    ours = study.backtest[study.backtest["weather"] == "observed"]
    if not of_kind(study.series.notes, "published") or set(ours["year"]) != set(YEARS):
        return Section("The papers")
    figures = dict(QUOTED)
    for name, years in ours.groupby("model"):
        figures[str(name), "measured here"] = (*years["rmse"], *years["apl"])
    rows = [
        [*key, *map(number, (*values[:5], sum(values[:5]) / 5, sum(values[5:]) / 5))]
        for key, values in sorted(figures.items())
    ]
    header = ["model", "source", *map(str, YEARS), "mean RMSE", "mean APL"]
    marked = tuple(i for i, row in enumerate(rows) if row[1] == "measured here")
    leak = "The report by Brambilla and others stops its NAX on the test year, which flatters it."
    return Section("The papers", [Table("RMSE by year, in GWh", header, rows, 2, marked), leak])
