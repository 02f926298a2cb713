"""A team's server: behind the documented nginx, busy at times, and seen in a browser."""

import base64
import hashlib
import itertools
import re
import shutil
import subprocess
import threading
import urllib.error
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import mlflow
import pytest

from tests.product import BRIEF, ROOT, Product, free_port, require, serving
from tests.tracking.compose import SERVICE, environment_with

pytestmark = pytest.mark.slow
RECIPE = (ROOT / "docs/tracking.md").read_text()
HOST = "mlflow.example.org"  # the browser is told that this is loopback
SWEEP = ["-m", "model=spline", "model.alpha=0.01,1,100", "split.window_years=1,3", *BRIEF]
LOGIN_PLUGIN = """
class Provider:
    def get_name(self):
        return "ours"

    def get_auth(self):
        def sign(request):
            request.headers["X-Badge"] = "staff"
            return request
        return sign
"""


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    """The compose file's server, with the recipe's `.env`. Yields its port, and nginx's."""
    folder, port, outer = tmp_path_factory.mktemp("team"), free_port(), free_port()
    dotenv = dict(re.findall(r"^(MLFLOW_\w+)=(\S+)$", RECIPE, re.MULTILINE))
    # Only the port differs from the recipe, which has HTTPS's own.
    dotenv["MLFLOW_ALLOWED_ORIGINS"] += f":{outer}"
    environment = environment_with(dotenv, f"sqlite:///{folder}/team.db", folder, port)
    with serving(SERVICE["command"], port, environment, folder):
        yield port, outer


@pytest.fixture
def nginx(team, tmp_path_factory):
    require(shutil.which("nginx") and shutil.which("openssl"), "nginx is not installed")
    (port, outer), folder = team, tmp_path_factory.mktemp("nginx")
    certify = "openssl req -x509 -newkey rsa:2048 -nodes -keyout mlflow.key -out mlflow.pem -subj"
    subprocess.run([*certify.split(), f"/CN={HOST}"], cwd=folder, check=True, capture_output=True)
    hashed = base64.b64encode(hashlib.sha1(b"word").digest()).decode()
    (folder / "mlflow.htpasswd").write_text(f"me:{{SHA}}{hashed}\n")
    server = re.search(r"```nginx\n(.*?)```", RECIPE, re.DOTALL)[1]
    server = re.sub("/etc/(ssl|nginx)", str(folder), server).replace(":5000", f":{port}")
    server = server.replace("listen 443", f"listen 127.0.0.1:{outer}")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    places = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    head = f"daemon off; master_process off; pid {folder}/pid; events {{}}"
    (folder / "nginx.conf").write_text(f"{head} http {{ access_log off; {places} {server} }}")
    with serving(["nginx", "-e", "stderr", "-c", folder / "nginx.conf"], outer, {}, folder):
        yield f"https://{HOST}:{outer}"


@pytest.fixture(scope="module")
def swept(team, tmp_path_factory):
    product = Product(tmp_path_factory.mktemp("swept"))
    product.uri = f"http://127.0.0.1:{team[0]}"
    settings = ["out=march", f"tracking.uri={product.uri}", "forecast.after_sweep=true"]
    product.output = product.run(*SWEEP, *settings)
    return product


def test_the_summarys_link_shows_the_best_trial_first_behind_the_proxy(swept, nginx, browser):
    link = re.search(r"MLflow: +(http\S+)", swept.output)[1].replace(swept.uri, nginx)
    login = {"username": "me", "password": "word"}
    size = {"width": 2200, "height": 900}
    page = browser.new_page(http_credentials=login, ignore_https_errors=True, viewport=size)
    refused = []
    page.on(
        "response", lambda r: r.status == 403 and "assistant" not in r.url and refused.append(r)
    )
    page.goto(link)
    best = swept.table("march/trials.csv").iloc[0]
    page.wait_for_selector('.ag-row[row-index="5"]', timeout=120_000)
    page.wait_for_selector('.ag-row[row-index="0"] >> text=winner', timeout=60_000)
    page.screenshot(path=swept.folder / "trials.png")
    first = " ".join(page.locator('.ag-row[row-index="0"]').all_inner_texts())
    assert f"★ {best['trial'][:8]}" in first
    assert str(best["val_rmse"])[:6] in first
    assert {"val_rmse", "model.alpha"} <= set(page.inner_text(".ag-header").split())
    assert not refused


def test_runs_say_what_was_chosen_and_follow_a_new_choice(swept):
    def marked():
        runs = swept.runs(swept.uri)[1]
        return {run.info.run_name[:10]: run.data.tags.get("selected") for run in runs}, runs

    (parent,), client = swept.runs(swept.uri)[0], mlflow.MlflowClient(swept.uri, swept.uri)
    best = swept.table("march/trials.csv").iloc[0]
    assert parent.info.run_name == "march (simulated)"
    assert float(parent.data.tags["chosen.model.alpha"]) == best["model.alpha"]
    assert best["trial"][:8] in parent.data.tags["mlflow.note.content"]
    roles, runs = marked()
    assert len(roles) == 6
    assert roles[f"★ {best['trial'][:8]}"] == "winner, member"
    assert "member" in roles.values()
    assert {run.inputs.dataset_inputs[0].dataset.name for run in runs} == {"demo (simulated)"}

    swept.run("forecast", "out=march", "forecast.origin=2015-01-01")
    version = client.get_model_version_by_alias("demo-simulated-spline", "newest")
    backtest = swept.table("march/backtest.csv").set_index("model")
    assert version.tags["origin"] == "2017-01-01"
    assert float(version.tags["backtest_rmse"]) == pytest.approx(backtest["rmse"]["spline"], 1e-5)

    swept.run("select", "out=march", "select.where={model.alpha:100}", "select.members=1")
    ((name, role),) = [item for item in marked()[0].items() if item[1] or "★" in item[0]]
    assert (name[0], role) == ("★", "winner")
    assert best["trial"][:8] not in name
    swept.run("select", "out=march")


def test_a_busy_server_with_its_own_login_gets_every_run_once(team, product):
    numbers, lost = itertools.count(), itertools.count()

    class Gate(BaseHTTPRequestHandler):
        def answer(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, content = 401, b"Who are you?"
            if self.headers.get("X-Badge") == "staff":
                status, content = (429, b"{}") if next(numbers) % 7 == 0 else self.forward(body)
            # The first two runs are made, and their answers lost.
            if status == 200 and self.path.endswith("runs/create") and next(lost) in (0, 2):
                status = 502
            self.send_response(status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        def forward(self, body):
            url, kind = f"http://127.0.0.1:{team[0]}{self.path}", "application/json"
            request = urllib.request.Request(url, body, {"Content-Type": kind}, method=self.command)
            try:
                with urllib.request.urlopen(request) as answer:
                    return answer.status, answer.read()
            except urllib.error.HTTPError as error:
                return error.code, error.read()

        do_GET = do_POST = do_PUT = answer

        def log_message(self, *_):
            pass

    (product.folder / "badge.py").write_text(LOGIN_PLUGIN)
    (info := product.folder / "badge-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: badge\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[mlflow.request_auth_provider]\nours = badge:Provider\n"
    )
    with ThreadingHTTPServer(("127.0.0.1", 0), Gate) as gate:
        threading.Thread(target=gate.serve_forever, daemon=True).start()
        sweep = [*SWEEP, f"tracking.uri=http://127.0.0.1:{gate.server_port}"]
        sweep.append("tracking.experiment=busy")
        assert "401" in product.run(*sweep, status=1)
        product.environment["MLFLOW_TRACKING_AUTH"] = "ours"
        assert "not up to date" not in product.run(*sweep)
        gate.shutdown()
    parents, children = product.runs(f"http://127.0.0.1:{team[0]}", "busy")
    assert [run.info.status for run in parents + children] == ["FINISHED"] * 7
