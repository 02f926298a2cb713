"""The `describe` command."""

from nax_sweep.config import Settings
from nax_sweep.data.sources import read_series
from nax_sweep.errors import InputError
from nax_sweep.evaluation import description
from nax_sweep.report.words import number
from nax_sweep.sweep.composer import Composer
from nax_sweep.sweep.console import say, table
from nax_sweep.sweep.grid import Grid
from nax_sweep.sweep.plan import file_name
from nax_sweep.sweep.results import note, write_csv
from nax_sweep.sweep.store import Store


def describe(composer: Composer, arguments: list[str]) -> int:
    grid = Grid(composer, arguments)
    if grid.axes:
        raise InputError(f"describe takes one value for {grid.varied[0]}. Write a list as [a,b].")
    config = grid.first()
    settings = Settings.checked(config)
    stored = Store(settings.out).manifest() if settings.out else None
    if stored and not any(line.lstrip("+").startswith("data") for line in arguments):
        settings = Settings.checked(stored["config"])
    series = read_series(settings.data)
    store = Store(config["out"] or f"outputs/{file_name(series.name)}-describe")
    say(f"Data: {series.label}, in {series.unit}", *(f"  {line}" for line in series.notes), "")

    from nax_sweep.report.description import write_description

    statistics, correlations = description.statistics(series), description.correlations(series)
    fit, daily = description.seasonal_fit(series), series.frame()
    leap = series.drivers.leap_day
    tables = {"daily": daily[~leap | daily["load"].notna()], "statistics": statistics}
    tables |= {"correlations": correlations} | ({"glm": fit.coefficients} if fit else {})
    with store.locked():
        for name, frame in tables.items():
            write_csv(store.root / f"{name}.csv", frame, note(series))
        write_description(series, statistics, correlations, fit, store.root)
    rows = [[name, *map(number, values)] for name, *values in statistics.itertuples(index=False)]
    say(*table(list(statistics.columns), rows), "")
    say(f"Page:    {store.shown / 'describe.html'}", f"Series:  {store.shown / 'daily.csv'}")
    return 0
