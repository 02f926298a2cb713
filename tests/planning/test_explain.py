import numpy as np
import pandas as pd
import pytest

import nax_sweep as nax
from benchmarks.planning import known_parts
from tests.loads.simulated import site, swept
from tests.planning.plans import Heard, lone, rows

CAUSES = ["level", "calendar", "weather", "inputs", "adjustments"]
MOVES = ["load", "weather", "inputs", "adjustments", "model"]


def test_growth_and_the_weathers_effect_are_recovered(tmp_path):
    table, truth = known_parts(growth=0.02, seed=7)
    found = lone(tmp_path, table).explain(listener=(heard := Heard()))
    months = found.normalised.set_index("month")
    years = months["growth_per_day"].groupby(months.index.str[:4]).mean().dropna()
    assert years.tolist() == pytest.approx([2] * 7, abs=0.3)
    assert months["weather"].corr(truth) > 0.95
    assert (months["normal"] + months["weather"]).to_numpy() == pytest.approx(months["actual"])
    assert found.contributions.empty and "no forecast" in heard.text


def test_new_englands_growth_is_steadier_under_normal_weather(new_england, tmp_path):
    months = swept(new_england, tmp_path, model="spline").explain().normalised
    assert months["growth"].std() < 0.5 * (100 * months["actual"].pct_change(12)).std()


def test_each_cause_is_found_in_the_forecast_and_in_its_change(tmp_path):
    table = site(last="2023-12-31", size=20_000).assign(customers=100.0)
    series = nax.read(table[:"2022"], unit="MWh", inputs="customers")
    sweep = swept(series, tmp_path, model="spline", model__alpha=[0.01, 50], select__use="ensemble")
    plan = table.loc["2023":, ["customers"]]
    sweep.forecast(inputs=plan)

    def moved(**changes):
        """The causes of the change, as a share of each month's load."""
        outlook = sweep.forecast(table[:"2023-01"], **({"inputs": plan} | changes))
        found = sweep.explain()
        causes, moves = (part.set_index("month") for part in (found.contributions, found.changes))
        assert causes[CAUSES].sum(axis=1).to_numpy() == pytest.approx(outlook.months["mean"])
        assert (moves["before"] + moves[MOVES].sum(axis=1)).to_numpy() == pytest.approx(
            moves["now"]
        )
        return causes.div(causes["mean"], axis=0), moves[MOVES].div(moves["before"], axis=0)

    causes, moves = moved(inputs=plan * 1.05, adjustments=rows(("up", "2023-06-01", 10, "%")))
    assert moves.loc["2023-07"].tolist() == pytest.approx([0, 0, 0.05, 0.105, 0], abs=0.01)
    assert causes.loc["2023-07", "adjustments"] == pytest.approx(1 / 11)
    assert causes.loc["2023-02", "inputs"] == pytest.approx(1 / 21, abs=0.002)
    assert causes.loc["2023-02", "weather"] > 0.12 and causes.loc["2023-07", "weather"] < -0.12
    assert causes["calendar"].abs().max() < 0.04

    moves = moved(weather=table.loc["2023-02", ["temperature"]] - 3)[1]
    assert moves.loc["2023-02"].tolist() == pytest.approx([0, 0.06, 0, 0, 0], abs=0.025)
    assert (moves["model"] == 0).all()
    sweep.select({"select.where": {"model.alpha": 50}})
    assert moved()[1]["model"].abs().max() > 0.005


def test_a_series_of_daily_peaks_is_explained_by_its_monthly_peaks(tmp_path):
    table = site()
    sweep = lone(tmp_path, table, unit="MW")
    outlook, found = sweep.forecast(), sweep.explain()
    assert set(outlook.periods["target"]) == {"peak", "minimum"}
    assert found.normalised["actual"].iloc[-1] == pytest.approx(table["load"]["2022-12"].max())
    assert np.abs(found.normalised["weather"] / found.normalised["actual"]).max() < 0.12
    assert found.contributions[CAUSES].sum(axis=1).tolist() == pytest.approx(outlook.months["mean"])
    assert isinstance(found.changes, pd.DataFrame) and found.changes.empty
