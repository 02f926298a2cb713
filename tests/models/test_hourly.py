from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from nax_sweep import InputError, backtest, read
from nax_sweep.data.origins import origins_in
from nax_sweep.files import archive
from nax_sweep.forecasting.saved import SavedModel
from nax_sweep.models.hourly.direct import Direct
from nax_sweep.models.hourly.inputs import SETS, Inputs
from nax_sweep.models.hourly.mlp_series import MlpSeries
from nax_sweep.models.hourly.naive import Naive
from nax_sweep.models.hourly.som import SomMlp, SomRbf

MODELS = [Naive(), Direct(), MlpSeries(inputs="m13", steps=300), SomMlp(steps=300), SomRbf(side=12)]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_load_after_the_origin_never_reaches_a_forecast(hourly, model, tmp_path):
    archive.save(tmp_path / "model.npz", model.fit(hourly.between("2010-08-01", "2010-12-31")))
    fitted = archive.load(tmp_path / "model.npz")
    # A gap at the origin must not be filled from the hours after it.
    load = np.where(hourly.dates == "2011-01-09 23:00", np.nan, hourly.load)
    changed = np.where(hourly.dates >= "2011-01-10", 1.3 * load, load)
    before, after = (
        fitted.forecast(
            origins_in(replace(hourly, load=each), "2011-01-01", "2011-01-20")[0]
        ).quantiles([0.1, 0.5])
        for each in (load, changed)
    )
    assert np.isfinite(before).all()
    np.testing.assert_allclose(before[: 10 * 168], after[: 10 * 168], rtol=1e-9)
    assert not np.allclose(before[10 * 168 : 11 * 168], after[10 * 168 : 11 * 168])


@pytest.mark.slow
def test_accuracy_on_new_england_in_2012(shared):
    series = read(
        "isone", "hour", path=[shared / f"new-england/hourly/{y}*" for y in range(2009, 2013)]
    )
    mape = {
        type(model): [row["mape"] for row in backtest(model, series, 2012).rows()]
        for model in (Naive(), Direct(), MlpSeries(), SomMlp(), SomRbf())
    }
    assert mape[Naive][0] == pytest.approx(6.65, abs=0.05)
    assert np.less_equal(mape[Direct][::6], [1.5, 2.0]).all()
    assert np.less_equal(mape[MlpSeries][::6], [2.5, 4.5]).all()
    assert np.less([mape[SomMlp][:2], mape[SomRbf][:2]], mape[Naive][:2]).all()


def test_each_input_set_has_the_papers_inputs(hourly):
    part = hourly.between("2010-01-01", "2010-02-28")
    sizes = [len(Inputs.of(part, SomRbf(inputs=name)).centre) - 24 for name in SETS]
    assert sizes == [0, 1, 1, 1, 2, 2, 2, 3, 5, 4, 5, 6, 7, 5]


def test_a_set_that_the_data_lacks_is_refused_by_name(hourly):
    drivers = replace(
        hourly.drivers,
        weather=hourly.drivers.weather[..., :2],
        columns=("temperature", "dew_point"),
    )
    MlpSeries(inputs="m6").check(replace(hourly, drivers=drivers))
    with pytest.raises(InputError, match="m5 needs irradiance"):
        MlpSeries(inputs="m5").check(replace(hourly, drivers=drivers))


@pytest.mark.parametrize(
    ("last", "rows"), [("2011-03-10", 167), ("2011-11-03", 169), ("2011-06-01", 168)]
)
def test_a_week_across_a_clock_change_has_its_real_hours(hourly, last, rows):
    zoned = replace(hourly, drivers=replace(hourly.drivers, timezone="America/New_York"))
    past = zoned.between("2010-01-01", last)
    week = zoned.frame()[len(past.load) :].head(168)
    forecast = SavedModel(Naive().fit(past), past).predict(week)
    assert len(forecast) == rows
    assert pd.Timestamp(forecast["date"][0]) == week["date"].iloc[0]
    assert forecast["point"][0] == pytest.approx(past.load[-168])
