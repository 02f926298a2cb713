"""One series in random layouts comes back, or is refused. It never becomes another."""

import gzip
import random
import zipfile

import numpy as np
import pandas as pd
import pytest

from nax_sweep import InputError, read

ZONE = "America/New_York"
STAMPS = ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M %p", "%Y%m%d%H%M", "%Y%m%dT%H%M%S"]


def truth(rng):
    first = pd.Timestamp("2021-01-01") + pd.Timedelta(days=rng.choice([1, 68, 160, 305]))
    step = rng.choice(["h", "h", "30min", "15min"])
    stamps = pd.date_range(
        first, first + pd.Timedelta(days=9), freq=step, tz=ZONE, inclusive="left"
    )
    values = np.random.default_rng(rng.randrange(99)).normal(size=(2, len(stamps)))
    daily = np.cos((stamps.hour - 15) / 24 * 2 * np.pi)
    columns = {"load (MW)": 900 + 200 * daily + 20 * values[0], "air": 9 + 4 * daily + values[1]}
    return pd.DataFrame(columns, stamps).round(2)


def with_time(rng, stamps):
    """Columns that say when, and any title that goes with them."""
    wall, form = stamps.tz_localize(None), rng.choice(STAMPS)
    period = pd.Series(1, wall).groupby(wall.date).cumsum().to_numpy()
    ways = [
        ({"time": wall.strftime(form)}, ""),
        ({"time": stamps.strftime("%Y-%m-%d %H:%M %Z")}, ""),
        ({"time": stamps.astype(str)}, ""),
        ({"time": stamps.tz_convert(None).strftime(form)}, "# timezone: GMT\n"),
        ({"time": stamps.tz_convert("Asia/Tokyo").strftime(form)}, "Time zone: Asia/Tokyo\n"),
        ({"date": wall.date, "time": wall.strftime(rng.choice(["%H:%M", "%H%M"]))}, ""),
        ({"date": wall.date, rng.choice(["period", "nr"]): period}, ""),
    ]
    return rng.choice(ways)


def written(rng, series, folder):
    """Write the series in a random layout. Return the settings that a user would give."""
    when, title = with_time(rng, series.index)
    name, settings = rng.choice(["temperature", "T2M_city", "Temp (°C)", "TMK"]), {}
    table = pd.DataFrame({**when, "load (MW)": series["load (MW)"].to_numpy()})
    table[name] = series["air"].to_numpy()
    if name == "TMK":
        settings["temperature"] = name
    if rng.random() < 0.4:
        table = table.assign(quality_flag=1, rain=0.5)
    if rng.random() < 0.5:
        column, (own, other) = rng.choice([("zone", "AB"), ("meter_id", "12"), ("k", "xy")])
        rival = table.assign(**{"load (MW)": 5000.5, name: -3.5, column: other})
        table = pd.concat([rival, table.assign(**{column: own})])
        table = table.sort_index(kind="stable") if rng.random() < 0.5 else table
        settings["only"] = own
    table = table[rng.sample(list(table), len(table.columns))]
    mark = rng.choice(",;\t")
    options = {"index": False, "sep": mark, "decimal": "," if mark == ";" else "."}
    pieces = [table] if rng.random() < 0.6 else [table[:100], table[100:]]
    header, gap = rng.choice(["", "# "]), rng.choice(["", "\n", f"{mark}\n" * 400])
    texts = [title + header + own.to_csv(**options).replace("\n", f"\n{gap}", 1) for own in pieces]
    contents = [text.encode(rng.choice(["utf-8", "utf-16"])) for text in texts]
    if rng.random() < 0.3:
        with zipfile.ZipFile(folder / "all.zip", "w") as archive:
            for number, content in enumerate(contents):
                archive.writestr(f"{number}.csv", content)
        return settings
    for number, content in enumerate(contents):
        packed = gzip.compress(content) if rng.random() < 0.2 else content
        (folder / f"{number}{rng.choice(['.csv', '.xls', '.txt'])}").write_bytes(packed)
    return settings


@pytest.mark.parametrize("first", range(0, 150, 50))
def test_a_series_in_any_layout_comes_back_or_is_refused(tmp_path, first):
    refused = 0
    for seed in range(first, first + 50):
        rng, folder = random.Random(seed), tmp_path / str(seed)
        folder.mkdir()
        series = truth(rng)
        try:
            found = read(folder, timezone=ZONE, **written(rng, series, folder))
        except InputError:
            refused += 1
            continue
        days = series.groupby(series.index.tz_localize(None).normalize())
        hours = (series.index[1] - series.index[0]).total_seconds() / 3600
        assert list(found.dates) == list(days.groups), seed
        assert found.load == pytest.approx(days["load (MW)"].sum() * hours), seed
        assert found.drivers.weather[0, :, 0] == pytest.approx(days["air"].mean()), seed
    assert refused < 20
