import re
import shutil

import openpyxl
import pytest

import nax_sweep as nax
from tests.loads.simulated import panel, site, swept
from tests.planning.plans import rows

HOSTILE = "=cmd|<img src=x onerror=alert(1)> {unit}"


@pytest.mark.slow
def test_the_summary_prints_on_two_sheets_and_text_stays_text_in_the_workbook(tmp_path, browser):
    """With more of everything than the page shows."""
    names = [HOSTILE, *(f"{'long name ' * 9}{n}" for n in range(7))]
    table = panel(**{name: site("2021", "2023-07-31", seed=n) for n, name in enumerate(names)})
    series = nax.read(table[table["date"] < "2023"], unit="MWh")
    totals = {f"T{n}": "all" for n in range(2)}
    sweep = swept(series, tmp_path, model="glm", data__totals=totals, scenarios__paths=20)
    plans = rows(*((f"{HOSTILE * 5}{n}", "2023-09-01", 1, "%") for n in range(9)))
    sweep.forecast()
    sweep.score(table)
    outlook = sweep.forecast(adjustments=plans, end="2025-03-31")
    sweep.forecast(name="=1+1", adjustments=rows(("http://example.org", "2024-01-01", 3, "%")))
    for part in tmp_path.glob("parts/*/what-if"):
        for copy in range(6):
            shutil.copytree(part / "=1+1", part / f"{'another long name ' * 3}{copy}")

    page, asked = browser.new_page(), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto((tmp_path / "summary.html").as_uri())
    assert len(asked) == 1 and page.locator("img, script, link[href^=http]").count() == 0
    text = page.inner_text("body")
    for words in ("=cmd|<img", "=1+1", "90/10 peak", "Since last time", "Jul 2023", "+3% from"):
        assert words in text
    assert not re.search("APL|Winkler|pinball|ex-ante|quantile", text)
    for paper in ("A4", "Letter"):
        margin = dict.fromkeys(("top", "bottom", "left", "right"), "1cm")
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper, margin=margin))) <= 2

    book = openpyxl.load_workbook(tmp_path / "forecast.xlsx")
    assert {"Forecast", "Peaks", "What-ifs", "Track record", "Assumptions"} <= {*book.sheetnames}
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert {HOSTILE, "=1+1"} <= {cell.value for cell in cells}
    header, first = list(book["Forecast"].values)[3:5]
    assert header[:3] == ("Series", "Month", "Expected (MWh)")
    assert first[2] == pytest.approx(outlook[first[0]].months["mean"][0], abs=0.5)
    assert first[2] == round(first[2])
