"""The registered model on MLflow's own servers, of this version and of the one before."""

import io
import json
import os
import threading
import time
import urllib.request
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import mlflow
import pandas as pd
import pytest

import nax_sweep as nax
from nax_sweep.config.address import locate
from nax_sweep.forecasting.horizons import horizon_of
from nax_sweep.forecasting.replay import saved_model
from nax_sweep.models.profile.vanilla import HourlyVanilla
from nax_sweep.tracking import probe
from tests.product import BRIEF, ROOT, free_port, require, serving

QUICK = {"model": "spline", "split.test_years": (), "scenarios.paths": 50}
pytestmark = pytest.mark.filterwarnings("ignore::nax_sweep.SweepWarning")


@pytest.fixture
def tracked(tmp_path, one_core):
    uri, fleet = f"sqlite:///{tmp_path}/mlflow.db", nax.read("demo", count=2)
    fleet = replace(fleet, series={"007": fleet["S1"], "7": fleet["S2"]})
    sweep = nax.run_sweep(fleet, out=tmp_path / "out", overrides=QUICK | {"tracking.uri": uri})
    return sweep, mlflow.MlflowClient(uri, uri), sweep.forecast(fleet)


@pytest.mark.slow
def test_the_scoring_server_takes_csv(tracked, tmp_path):
    _, client, outlooks = tracked
    source, port = client.get_model_version("demo-simulated-series", "1").source, free_port()
    command = ["mlflow", "models", "serve", "-m", source, "-p", str(port), "--env-manager", "local"]
    rows = b"series,date,temperature,dew_point,holiday\n"
    rows += b"007,2017-01-10,30,20,\n007,2017-01-11,31.5,20,yes\n"
    request = urllib.request.Request(
        f"http://127.0.0.1:{port}/invocations", rows, {"Content-Type": "text/csv"}
    )
    with serving(command, port, {"PYTHONPATH": str(ROOT)}, tmp_path):
        answer = pd.DataFrame(json.load(urllib.request.urlopen(request))["predictions"])
    own = outlooks["007"].issued.model().predict(pd.read_csv(io.BytesIO(rows)))
    assert answer["series"].tolist() == ["007"] * 2
    assert answer["q50"].tolist() == pytest.approx(own["q50"].tolist())
    assert answer["q50"][1] < 0.98 * answer["q50"][0]  # the holiday has reached the model


def test_a_version_is_linked_and_is_made_again_when_its_model_is_deleted(tracked):
    sweep, client, outlooks = tracked
    (logged,) = client.search_logged_models(["1"])
    link = json.loads(logged.tags["mlflow.modelVersions"])
    assert [f"models:/{one['name']}/{one['version']}" for one in link] == [outlooks.registered]
    assert sweep.forecast().registered == outlooks.registered
    client.delete_logged_model(logged.model_id)
    assert sweep.forecast().registered == "models:/demo-simulated-series/2"
    assert int(client.get_registered_model("demo-simulated-series").aliases["newest"]) == 2


@pytest.mark.parametrize(("day", "hours"), [("2012-03-11", 23), ("2012-11-04", 25)])
def test_an_hourly_model_takes_the_real_hours_of_a_day_when_the_clock_changes(hourly, day, hours):
    history = replace(hourly, drivers=replace(hourly.drivers, timezone="America/New_York"))
    history = horizon_of(model := HourlyVanilla()).aimed(history)
    saved = saved_model(model, model.fit(history), history, at_once=False)
    real = pd.date_range(day, periods=hours, freq="h", tz="America/New_York")
    answers = [
        saved.predict(
            pd.DataFrame({"date": dates, "temperature": 45, "dew_point": 35, "irradiance": 0})
        )
        for dates in (real, real.tz_localize(None), pd.date_range(day, periods=24, freq="h"))
    ]
    assert (
        len(answers[0]) == hours and answers[0].equals(answers[1]) and answers[0].equals(answers[2])
    )


@pytest.mark.slow
def test_an_mlflow_2_server_registers_the_model(product, tmp_path_factory):
    require(program := os.environ.get("NAX_TEST_OLD_MLFLOW"), "no MLflow 2: see .ci/old-libraries")
    folder, port = tmp_path_factory.mktemp("old"), free_port()
    command = [program, "server", "--backend-store-uri", f"sqlite:///{folder}/old.db", "-w", "1"]
    environment, uri = {"PATH": f"{Path(program).parent}:/usr/bin:/bin"}, f"http://127.0.0.1:{port}"
    with serving([*command, "-p", str(port)], port, environment, folder):
        sweep = ["-m", "model=spline", *BRIEF, "forecast.after_sweep=true", f"tracking.uri={uri}"]
        output = product.run(*sweep)
        assert "as models:/demo-simulated-spline/1" in output and "not up to date" not in output
        product.environment["MLFLOW_TRACKING_URI"] = uri
        assert "q99" in product.python(
            "import mlflow\n"
            "model = mlflow.pyfunc.load_model('models:/demo-simulated-spline@newest')\n"
            "print(*model.predict(model.input_example))"
        )


def test_a_server_that_misses_the_first_question_is_asked_again(monkeypatch):
    asked = []

    class Waking(BaseHTTPRequestHandler):
        def do_POST(self):
            asked.append(self.rfile.read(int(self.headers["Content-Length"])))
            if len(asked) == 1:
                time.sleep(1.5)
                return
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"{}")

    monkeypatch.setattr(probe, "PATIENCE", (1, 20))
    with ThreadingHTTPServer(("127.0.0.1", 0), Waking) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        probe.require_reachable(locate(f"http://127.0.0.1:{server.server_port}"))
        server.shutdown()
    assert len(asked) == 2
