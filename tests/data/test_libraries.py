"""What we assume of `holidays` and of time zones, against the real ones."""

import os
import subprocess
import sys
from dataclasses import replace
from importlib import resources

import numpy as np
import pandas as pd
import pytest

from nax_sweep.data.public_holidays import holiday_names
from nax_sweep.files import archive
from tests.product import ROOT, require

FIT = """
import sys, holidays, numpy as np, pandas as pd, nax_sweep as nax
from dataclasses import replace
from pathlib import Path
from nax_sweep import archive
from nax_sweep.data.public_holidays import holiday_names
from nax_sweep.forecasting.replay import saved_model
from nax_sweep.models.recent import RecentLoad

assert holidays.__version__ == "0.79"
days = pd.date_range("2017", "2017-12-31")
assert (holiday_names("SE", days) != "").sum() < 20
series = nax.read("demo").between("2013", "2016-12-31")
for code in sys.argv[1:]:
    names = holiday_names(code, series.dates)
    falls = {name: 0.6 + 0.1 * (n % 4) for n, name in enumerate(sorted(set(names) - {""}))}
    load = series.load * [falls.get(name, 1) for name in names]
    own = replace(series, drivers=replace(series.drivers, holiday=names), load=load, calendar=code)
    saved = saved_model(model := RecentLoad(years=3), model.fit(own), own)
    answer = saved.predict(pd.DataFrame({"date": days, "temperature": 50, "dew_point": 40}), False)
    archive.save(Path(f"{code}.npz"), [saved, answer["mean"].to_numpy()])
"""
CODES = ["SE", "US", "FR", "DE", "IN", "BR", "CA", "AU-VIC", "NO", "ES"]


@pytest.mark.slow
def test_a_saved_model_gives_the_same_numbers_under_a_later_release_of_holidays(tmp_path):
    require(
        old := os.environ.get("NAX_TEST_OLD_HOLIDAYS"), "no old holidays: see .ci/old-libraries"
    )
    environment = os.environ | {"PYTHONPATH": f"{old}{os.pathsep}{ROOT}"}
    subprocess.run([sys.executable, "-c", FIT, *CODES], cwd=tmp_path, env=environment, check=True)
    days = pd.date_range("2017", "2017-12-31")
    table, mended = pd.DataFrame({"date": days, "temperature": 50, "dew_point": 40}), []
    for code in CODES:
        saved, then = archive.load(tmp_path / f"{code}.npz")
        np.testing.assert_allclose(saved.predict(table, False)["mean"], then, rtol=1e-6)
        # An earlier release of ours stored no coming holidays, and those are matched by date.
        history = replace(saved.history, fixed_holidays=None)
        if (holiday_names(code, history.dates) != history.drivers.holiday).any():
            now = replace(saved, history=history).predict(table, False)["mean"]
            mended.append(np.allclose(now, then, rtol=1e-6))
    assert any(mended)


def test_the_systems_time_zones_do_not_override_the_packages(product):
    (wrong := product.folder / "zones/Europe/Paris").parent.mkdir(parents=True)
    wrong.write_bytes(resources.files("tzdata.zoneinfo").joinpath("Asia/Tokyo").read_bytes())
    product.environment["PYTHONTZPATH"] = str(product.folder / "zones")
    found = product.python("""
import pandas as pd, nax_sweep as nax
hours = pd.date_range("2021-03-20", "2021-11-10", freq="h", tz="UTC")
table = pd.DataFrame({"time": hours, "MW": 1 + hours.hour % 2 / 1e6})
days = nax.read(table, timezone="Europe/Paris")
print(days.frame().set_index("date")["load"][["2021-03-28", "2021-10-31"]].round().tolist())
print(pd.Timestamp("2021-06-14", tz="Europe/Paris").utcoffset().seconds // 3600)
""")
    assert found.split("\n")[:2] == ["[23.0, 25.0]", "9"]  # the caller's own zones stay as they are
