"""A brief's tables in plain words, the same on the summary page and in the workbook."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nax_sweep.results.brief import Brief
from nax_sweep.results.outline import Outline

PER_CENT = "(%)"


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table whose headers carry its units. `{unit}` and `{peak}` stand for the series' own."""

    name: str
    about: str
    table: pd.DataFrame

    def headed(self, unit: str, peak: str) -> pd.DataFrame:
        """Return the table with those units in its headers."""
        return self.table.rename(
            columns=lambda name: name.replace("{unit}", unit).replace("{peak}", peak)
        )


def decimals(size: float) -> int:
    """Return how many decimals give a load of that size about four digits."""
    if not size > 0:
        return 0
    return int(np.clip(3 - np.floor(np.log10(size)), 0, 8))


def change(now: pd.Series, before: pd.Series) -> pd.Series:
    """Return how far each load is above another, in per cent."""
    return 100 * (now - before) / before.abs().where(before != 0)


def _label(brief: Brief) -> tuple[str, str]:
    """The header of the rows' names, and the mark of their unit."""
    return ("Highest hour", "{peak}") if brief.now.months.empty else ("Month", "{unit}")


def forecast(brief: Brief) -> Sheet:
    """Return the months, or each day's highest hour, beside the forecast before."""
    rows, (label, unit) = brief.rows, _label(brief)
    columns = {label: rows["label"], f"Expected ({unit})": rows["mean"]}
    columns |= {f"Low ({unit})": rows["q05"], f"High ({unit})": rows["q95"]}
    if rows["before"].notna().any():
        columns[f"Last time ({unit})"] = rows["before"]
        columns[f"Change {PER_CENT}"] = change(rows["mean"], rows["before"])
    about = "Nine times in ten, the load should lie between low and high."
    if "max" in set(brief.now.months.get("statistic", ())):
        about = f"Each row is the highest of its days. {about}"
    return Sheet("Forecast", about, pd.DataFrame(columns))


def peaks(brief: Brief) -> Sheet:
    """Return the seasons and years."""
    about = (
        f"A peak is the highest {brief.now.step}. The 50/50 peak is as likely to be passed as not, "
        "and the 90/10 peak is passed one year in ten. Known days count with their real load."
    )
    if (seasons := brief.now.seasons).empty:
        return Sheet("Peaks", about, seasons)
    names = {"period": "Period", "months": "Months", "known_days": "Known days"}
    names |= {"total": "Expected total ({unit})", "low": "Low ({unit})", "high": "High ({unit})"}
    names |= {"peak50": "50/50 peak ({peak})", "peak90": "90/10 peak ({peak})"}
    names |= {"minimum": "Minimum ({peak})"}
    table = seasons[[key for key in names if key in seasons]]
    return Sheet("Peaks", about, table.rename(columns=names))


def what_ifs(brief: Brief) -> Sheet:
    """Return every row of every what-if, beside the issued forecast's."""
    (label, unit), tables = _label(brief), []
    for what_if in brief.what_ifs:
        rows = brief.what_if_rows(what_if).dropna(subset="mean")
        columns = {"What-if": what_if.issued.name, label: rows["label"]}
        columns |= {f"Expected ({unit})": rows["mean"], f"Issued ({unit})": rows["before"]}
        columns[f"Difference ({unit})"] = rows["mean"] - rows["before"]
        tables.append(
            pd.DataFrame(columns | {f"Difference {PER_CENT}": change(rows["mean"], rows["before"])})
        )
    about = "Each what-if has the issued forecast's random draws, so only its assumption differs."
    return Sheet("What-ifs", about, pd.concat(tables) if tables else pd.DataFrame())


def what_if_peaks(brief: Brief) -> Sheet:
    """Return the seasons and years of every what-if."""
    tables = [_peaks_of(brief, one) for one in brief.what_ifs if len(one.seasons)]
    return Sheet(
        "What-if peaks", peaks(brief).about, pd.concat(tables) if tables else pd.DataFrame()
    )


def _peaks_of(brief: Brief, what_if: Outline) -> pd.DataFrame:
    table = peaks(Brief(brief.id, brief.store, what_if)).table
    return table.assign(**{"What-if": what_if.issued.name})[["What-if", *table]]


def causes(brief: Brief) -> Sheet:
    """Return why each month has moved."""
    names = {"month": "Month", "before": "Last time", "now": "Now"}
    names |= {key: f"By {words}" for key, words in CAUSES.items()}
    table = brief.causes.reindex(columns=list(names)).set_axis(
        [name if key == "month" else name + " ({unit})" for key, name in names.items()], axis=1
    )
    return Sheet("Why it moved", "The causes add up to the change since last time.", table)


CAUSES = {
    "load": "newer load",
    "weather": "the weather",
    "inputs": "known inputs",
    "adjustments": "adjustments",
    "model": "another model",
}


def record(brief: Brief) -> Sheet:
    """Return how the months that have ended were forecast, or else how each forecast did so far."""
    if (months := brief.record).empty:
        scores = brief.scores.reindex(columns=["origin", "days", "bias", "wape"])
        names = ["Forecast from", "Days known", f"Too high by {PER_CENT}", f"Usual miss {PER_CENT}"]
        about = f"The usual miss is that of a single {brief.now.step}."
        return Sheet("Track record", about, scores.set_axis(names, axis=1))
    held = months["actual"].between(months["lower90"], months["upper90"])
    columns = {
        "Month": pd.to_datetime(months["month"]).dt.strftime("%b %Y"),
        "Forecast from": months["origin"].str[:10],
        "Expected ({unit})": months["mean"],
        "Actual ({unit})": months["actual"],
        f"Too high by {PER_CENT}": change(months["mean"], months["actual"]),
        "Within its range": held.map({True: "yes", False: "no"}),
    }
    return Sheet("Track record", "Each month as it was last forecast.", pd.DataFrame(columns))


def days(brief: Brief) -> Sheet:
    """Return each day or hour."""
    names = {
        "date": brief.now.step.title(),
        "mean": "Expected ({peak})",
        "point": "Median ({peak})",
    }
    names |= {"q05": "Low ({peak})", "q95": "High ({peak})"}
    about = "To add rows up, take the expected load, which is the mean. Medians do not add up."
    return Sheet(f"{names['date']}s", about, brief.now.days[list(names)].rename(columns=names))


def assumptions(brief: Brief) -> list[tuple[str, str]]:
    """Return what the forecast rests on, each under a heading."""
    now, settings = brief.now, brief.now.issued.record.settings
    found = [("Load known", f"Before {now.origin}.")]
    found += [("Weather", now.weather or settings.get("weather", "")), ("Model", _model(now))]
    found += [("Adjustment", words) for words in settings.get("adjustments", [])]
    found += [("Warning", warning) for warning in now.warnings]
    return [(heading, words) for heading, words in found if words]


def _model(now: Outline) -> str:
    if parts := now.issued.parts:
        return f"The sum of {len(parts):,} series, each with its own model."
    return "A mix of the best models that were tried." if now.model == "ensemble" else now.model
