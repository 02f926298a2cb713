import pytest

from tests.product import Product

HOSTILE = "=cmd|<img src=x onerror=alert(1)> $temp^$"


@pytest.fixture(scope="module")
def product(tmp_path_factory, series):
    product = Product(tmp_path_factory.mktemp("pages"))
    frame = (
        series.between("2008-01-01", "2012-12-31").frame().rename(columns={"temperature": HOSTILE})
    )
    frame.to_csv(product.folder / "<img src=y>.csv", index=False)
    product.data = ["data=file", "data.path=<img src=y>.csv", "data.unit=<i>GWh</i>$"]
    return product


@pytest.fixture(scope="module")
def visit(browser):
    def visit(path):
        page, trouble = browser.new_page(viewport={"width": 380, "height": 800}), []
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on(
            "request",
            lambda r: (
                r.is_navigation_request() or r.url.startswith("data:") or trouble.append(r.url)
            ),
        )
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        assert page.locator("i, b, img:not([src^='data:'])").count() == 0
        assert not trouble
        return page

    return visit


@pytest.mark.slow
def test_the_report_stands_alone_sorts_and_shows_a_failed_model(product, visit):
    (product.folder / "fail0").touch()
    sweep = ["-m", "model=nax", "model.l1=0.01,2,10", "seed=0,1", "split.window_years=2,3"]
    sweep += ["model.activation=softmax", "model.max_epochs=60", "hydra.launcher.n_jobs=1"]
    rest = [
        "backtest.benchmarks=[glm,awkward]",
        "backtest.weather=scenarios",
        "tracking.enabled=false",
    ]
    product.run(*sweep, *product.data, *rest, "out=out")
    page = visit(product.folder / "out/report.html")
    text = page.inner_text("body")
    for words in (
        "<img src=y>",
        "awkward failed",
        "<b>told</b> to fail",
        "Diebold",
        "Ex-ante beside",
        "runner-up",
    ):
        assert words in text
    for order in (["0.01", "2", "10"], ["10", "2", "0.01"]):
        page.click("#leaderboard button:text-is('l1')")
        assert page.locator("#leaderboard td:nth-child(3)").all_inner_texts()[::4] == order
    figures = {path.stem for path in (product.folder / "out/figures").iterdir()}
    assert {"sweep_window", "sweep_seeds", "pit", "densities", "violations"} < figures


def test_describe_keeps_a_users_text_as_text(product, visit, series):
    product.run("describe", *product.data, "out=described")
    assert HOSTILE in visit(product.folder / "described/describe.html").inner_text("body")
    daily = product.table("described/daily.csv")
    assert list(daily) == ["date", "load", f"'{HOSTILE}", "dew_point", "holiday"]
    assert daily["load"].to_numpy() == pytest.approx(
        series.between("2008-01-01", "2012-12-31").load
    )
    assert f"'{HOSTILE}" in set(product.table("described/statistics.csv")["variable"])


def test_describe_works_without_weather(product):
    product.run("describe", *product.data, "data.weather=[]", "out=bare")
    assert list(product.table("bare/daily.csv")) == ["date", "load", "holiday"]
    assert {path.stem for path in (product.folder / "bare/figures").iterdir()} == {
        "series",
        "residuals",
        "acf",
        "pacf",
    }
