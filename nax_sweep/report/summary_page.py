"""`summary.html`: the forecast in plain words, on two sheets of paper."""

from pathlib import Path

import pandas as pd

from nax_sweep.forecasting.targets import coming_peaks, held
from nax_sweep.messages.plural import counted
from nax_sweep.report import forecast_part, sheets
from nax_sweep.report.layout import Part, Section, Table, write_page
from nax_sweep.report.sheets import PER_CENT, Sheet
from nax_sweep.results.brief import ALL, Brief
from nax_sweep.results.words import number, signed

# Rows and letters, so that the page fits. The workbook has the rest.
MOST_ROWS, MOST_LISTED, MOST_SERIES, LONGEST_NAME, LONGEST_NOTE = 14, 5, 8, 32, 190
MORE = "And {} more, in forecast.xlsx."


def write_summary(path: Path, title: str, warnings: list[str], briefs: list[Brief]) -> None:
    """Write the page of the first brief, with a row for each of the others."""
    brief = briefs[0]
    sections = [
        Section(
            f"The forecast of {_short(brief.id)}" if brief.id else "The forecast", _forecast(brief)
        ),
        Section("Peaks, seasons and years", _shown(sheets.peaks(brief), brief, MOST_LISTED + 1)),
        Section("Since last time", _change(brief)),
        Section("What if", _what_ifs(brief)),
        Section("Other series", _others(briefs[1:])),
        Section("How earlier forecasts did", _record(brief)),
        Section("What it assumes", _assumptions(brief)),
    ]
    lead = f"Issued on {_day(pd.Timestamp(brief.now.issued.record.made))}."
    write_page(path, title, lead, warnings, sections, simulated=False)


def _forecast(brief: Brief) -> list[Part]:
    now, whole = brief.now, brief.rows.iloc[-1]
    parts: list[Part] = [forecast_part.sketch(now)]
    if len(now.total):
        what = {"sum": "a total of", "max": "a peak of", "mean": "an average of"}
        parts.insert(
            0,
            f"From {_day(whole['first'])} to {_day(whole['last'])} we expect "
            f"{what[now.total['statistic'].iloc[0]]} {number(whole['mean'])} {now.unit}. Nine "
            f"times in ten it should lie between {number(whole['q05'])} and "
            f"{number(whole['q95'])}.",
        )
    return [*parts, *_shown(sheets.forecast(brief), brief, MOST_ROWS)]


def _change(brief: Brief) -> list[Part]:
    if brief.earlier is None:
        return ["This is the first forecast."]
    rows = brief.rows.dropna(subset="before")
    rows = rows if brief.now.months.empty else rows.drop(brief.rows.index[-1], errors="ignore")
    if rows.empty:
        return [f"The forecast from {brief.earlier.origin} covered other dates."]
    moved = sheets.change(*(pd.Series([rows[name].sum()]) for name in ("mean", "before")))
    shared = counted(len(rows), "day" if brief.now.months.empty else "month")
    text = (
        f"Over the {shared} that it shares with the forecast from {brief.earlier.origin}, the "
        f"expected load has moved by {signed(moved.iloc[0], '%')}."
    )
    if len(brief.causes):
        sums = brief.causes[["before", *sheets.CAUSES]].sum()
        shares = {
            words: 100 * sums[key] / abs(sums["before"]) for key, words in sheets.CAUSES.items()
        }
        named = [
            f"{words}, {signed(share, '%')}"
            for words, share in shares.items()
            if abs(share) >= 0.05
        ]
        text += f" Its causes: {'; '.join(named)}." if named else ""
    return [text]


def _what_ifs(brief: Brief) -> list[Part]:
    now, rows = brief.now, []
    for what_if in brief.what_ifs[-MOST_LISTED:]:
        both = brief.what_if_rows(what_if).dropna(subset="mean")
        # All the months, or the highest hour of the week.
        row = both.nlargest(1, "before") if now.months.empty else both.tail(1)
        cells = [_short(what_if.issued.name), _short(brief.assumption(what_if), LONGEST_NOTE // 2)]
        if len(row):
            moved = signed(sheets.change(row["mean"], row["before"]).iloc[0], "%")
            cells += [row["label"].iloc[0], f"{number(row['mean'].iloc[0])} ({moved})"]
        if len(row) and len(now.peak):
            ours, its = (one.peak["q90"] for one in (now, what_if))
            cells.append(f"{number(its.iloc[0])} ({signed(sheets.change(its, ours).iloc[0], '%')})")
        rows.append(cells)
    header = ["What-if", "Assumes", "Period", f"Expected ({now.row_unit})"]
    header += [f"90/10 peak ({now.peak_unit})"] * len(now.peak)
    parts: list[Part] = [Table("", header, rows, 3, wraps=True)] if rows else []
    if (more := len(brief.what_ifs) - len(rows)) > 0:
        parts.append(MORE.format(more))
    if brief.outdated:
        names = _short(", ".join(brief.outdated), LONGEST_NOTE // 2)
        parts.append(f"Left out, as they were made from another date: {names}.")
    return parts


def _others(briefs: list[Brief]) -> list[Part]:
    if not briefs:
        return []
    table = forecast_part.series_table(briefs[:MOST_SERIES], LONGEST_NAME)
    return [table, *(["The workbook forecast.xlsx has more."] if briefs[MOST_SERIES:] else [])]


def _record(brief: Brief) -> list[Part]:
    sheet = sheets.record(brief)
    latest = Sheet(sheet.name, sheet.about, sheet.table.tail(MOST_LISTED + 1))
    parts = _shown(latest, brief, MOST_ROWS) or ["No earlier forecast has been checked yet."]
    if len(totals := brief.backtest("totals")):
        months = totals[totals["target"] == "month"]
        miss = 100 * (months["point"] - months["actual"]).abs().sum() / months["actual"].abs().sum()
        text = (
            f"Tried on past years, the same method missed a month by {miss:.1f}% on average, and "
            f"{held(months).sum()} of {len(months)} months lay between low and high."
        )
        if len(periods := brief.backtest("periods")) and len(peaks := coming_peaks(periods)):
            passed = (peaks["actual"] > peaks["q90"]).sum()
            text += f" The 90/10 peak was passed in {passed} of {counted(len(peaks), 'season')}."
        parts.append(text)
    return parts


def _assumptions(brief: Brief) -> list[Part]:
    found = sheets.assumptions(brief)
    # Warnings must not be crowded out.
    shown = sorted(found, key=lambda pair: pair[0] != "Warning")[: MOST_LISTED + 2]
    parts: list[Part] = [
        _short(f"{head}: {words}", LONGEST_NOTE) for head, words in found if (head, words) in shown
    ]
    return [*parts, *([MORE.format(len(found) - len(shown))] if found[len(shown) :] else [])]


def _shown(sheet: Sheet, brief: Brief, most: int) -> list[Part]:
    """A sheet as a table with its words. Of too many rows, the last stays."""
    if (table := sheet.headed(brief.now.unit, brief.now.peak_unit)).empty:
        return []
    more = [MORE.format(len(table) - most)] if len(table) > most else []
    table = table.iloc[[*range(most - 1), -1]] if more else table
    columns = [[_cell(name, value) for value in values] for name, values in table.items()]
    left = next(i for i, kind in enumerate(table.dtypes) if kind.kind in "fi")
    marked = tuple(i for i, label in enumerate(columns[0]) if label == ALL)
    rows = [list(row) for row in zip(*columns, strict=True)]
    return [Table("", list(table), rows, left, marked), " ".join([sheet.about, *more])]


def _day(date: pd.Timestamp) -> str:
    return f"{date.day} {date:%B %Y}"


def _cell(column: str, value: object) -> str:
    if not isinstance(value, float):
        return _short(str(value))
    return signed(value) if PER_CENT in column else number(value)


def _short(text: str, most: int = LONGEST_NAME) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
