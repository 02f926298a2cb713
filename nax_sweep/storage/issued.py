"""`issued/`: every forecast of record, in a folder that never changes. `what-if/`: the others."""

import hashlib
import json
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from nax_sweep.config.overrides import Config
from nax_sweep.data.series import Span
from nax_sweep.files import archive
from nax_sweep.forecasting.projection import Projection
from nax_sweep.forecasting.saved import SavedModel
from nax_sweep.messages.errors import InputError
from nax_sweep.models.forecast import Columnar
from nax_sweep.storage.columns import Content, Noted
from nax_sweep.storage.folder import Store
from nax_sweep.storage.tables import with_dates

FORMAT = 1
ISSUED, WHAT_IF = "issued", "what-if"
RECORD, MODEL, CHART = "forecast.json", "model.npz", "forecast.png"
ASSUMPTIONS, PATHS = "assumptions.npz", "forecast_paths.parquet"
SUMMARY, WORKBOOK = "summary.html", "forecast.xlsx"
TABLES = {
    "days": "forecast.csv",
    "months": "forecast_months.csv",
    "total": "forecast_total.csv",
    "peak": "forecast_peak.csv",
    "periods": "forecast_periods.csv",
    "coincident": "forecast_coincident.csv",
    "month_peaks": "forecast_month_peaks.csv",
    "blocks": "forecast_blocks.csv",
    "duration": "forecast_duration.csv",
}
SCORE_FILES = {"forecasts": "scores.csv", "months": "scores_months.csv", "days": "scores_days.csv"}
EXPLAINED = {name: f"{name}.csv" for name in ("normalised", "contributions", "changes")}
LATEST_FILES = (*TABLES.values(), CHART, MODEL, PATHS)  # the latest forecast's are also in `out`


@dataclass(frozen=True)
class Record:
    """The content of `forecast.json`."""

    origin: str  # the first day or hour whose load it did not know
    model: str
    data: str
    data_digest: str
    unit: str
    settings: Config  # of the model, the data, the scenarios and the dates
    scenarios_from: str | None = None  # the first day whose weather was drawn
    warnings: list[str] = field(default_factory=list)
    made: str = field(default_factory=lambda: f"{datetime.now(UTC):%FT%T.%fZ}")
    format: int = FORMAT


@dataclass(frozen=True)
class Issued:
    """One kept forecast."""

    store: Store
    among: str  # ISSUED or WHAT_IF
    name: str  # its origin's date and a hash of all that shaped it, or a what-if's own name
    record: Record

    def file(self, name: str) -> str:
        """Return the name in the store of one of its files."""
        return f"{self.among}/{self.name}/{name}"

    @property
    def folder(self) -> Path:
        """Where its files are, unless they are packed."""
        return self.store.root / self.among / self.name

    @property
    def is_what_if(self) -> bool:
        """Whether it only stands beside the forecast of record."""
        return self.among == WHAT_IF

    @property
    def is_repeatable(self) -> bool:
        """Whether its assumptions are kept, as they were not up to release 0.2.0."""
        return self.store.has(self.file(ASSUMPTIONS))

    @property
    def as_of(self) -> str:
        """Its origin, or if its load lagged, the later one of the series beside it."""
        return max(self.record.origin, str(self.record.settings.get("shared_origin", "")))

    @property
    def span(self) -> Span:
        """The days that a series' forecast has."""
        dates = self.record.settings.get("dates")
        return Span(*dates) if dates else Span.of(self.projection().assumed.ahead.calendar.dates)

    @property
    def parts(self) -> dict[str, str]:
        """For a total, the forecast of each part that it adds up, by the part's id."""
        return dict(self.record.settings.get("parts", {}))

    def table(self, name: str) -> pd.DataFrame:
        """Return one of TABLES, or an empty table if this forecast has no such one."""
        store = Store(self.store.root, self.store.home)  # a later command may have unpacked it
        return with_dates(store.table(self.file(TABLES[name])))

    def model(self) -> SavedModel:
        """Return the model that made it."""
        saved: SavedModel = self.store.load(self.file(MODEL))
        return saved

    def projection(self) -> Projection:
        """Return what gives its sample paths again."""
        if not self.is_repeatable:
            raise InputError(f"An earlier release made the forecast {self.name}. Forecast again.")
        return Projection(self.model(), self.store.load(self.file(ASSUMPTIONS)))


def name_for(origin: str, key: str) -> str:
    """Return the name of the forecast from an origin whose inputs have that hash."""
    return f"{origin[:10]}-{key[:8]}"


def find(store: Store, name: str, among: str = ISSUED) -> Issued | None:
    """Return the forecast with that name, if it is kept."""
    if (content := store.read(file := f"{among}/{name}/{RECORD}")) is None:
        return None
    archive.check_format(store.root / file, content["format"], FORMAT)
    return Issued(store, among, name, Record(**content))


def every_forecast(store: Store, among: str = ISSUED) -> list[Issued]:
    """Return all kept forecasts, by origin and then by the time when they were made."""
    names = [name for name in store.files.names(among) if not name.startswith(".")]
    found = [issued for name in names if (issued := find(store, name, among))]
    return sorted(found, key=lambda issued: (issued.record.origin, issued.record.made))


def latest_forecast(store: Store) -> Issued | None:
    """Return the kept forecast that `forecast.csv` in `out` is a copy of."""

    def is_shown(issued: Issued, name: str) -> bool:
        return store.files.same(name, issued.file(name))

    alike = [one for one in reversed(every_forecast(store)) if is_shown(one, TABLES["days"])]
    # Forecasts of the same days may differ in their seasons or blocks alone.
    return max(
        alike,
        key=lambda one: sum(
            is_shown(one, TABLES[name]) for name in ("periods", "blocks", "months")
        ),
        default=None,
    )


def earlier_than(store: Store, latest: Issued) -> Issued | None:
    """Return the last forecast from an earlier origin, or else the one that this one replaced."""
    others = [other for other in every_forecast(store) if other.name != latest.name]
    earlier = [other for other in others if other.as_of < latest.as_of]
    earlier = earlier or [other for other in others if other.as_of == latest.as_of]
    return max(reversed(earlier), key=lambda other: other.as_of, default=None)


def files_of(tables: Mapping[str, Columnar], remark: str) -> dict[str, Content]:
    """Return a forecast's tables as its files, with a remark on every row."""
    return {TABLES[name]: Noted(table, remark) for name, table in tables.items()}


def keep(
    store: Store, name: str, record: Record, files: dict[str, Content], among: str = ISSUED
) -> Issued:
    """Add a forecast, or replace a what-if. Its folder appears whole or not at all."""
    folder = (issued := Issued(store, among, name, record)).folder
    if (
        among == ISSUED and folder.exists()
    ):  # its record is lost; its tables may be all that is left
        folder.rename(folder.with_name(f"{name}-damaged-{uuid.uuid4().hex[:4]}"))
    text = json.dumps(vars(record), indent=None if store.block else 1) + "\n"
    store.files.write_folder(f"{among}/{name}", files | {RECORD: text.encode()})
    return issued


def make_latest(store: Store, issued: Issued) -> Issued:
    """Copy a forecast's files into `out`, unless the latest has a later origin. Return that."""
    if (latest := latest_forecast(store)) and latest.as_of > issued.as_of:
        return latest
    if latest is None or latest.name != issued.name:
        store.remove(EXPLAINED["contributions"], EXPLAINED["changes"])
    for name in LATEST_FILES:
        if store.has(issued.file(name)):
            store.files.copy(issued.file(name), name)
        else:
            store.remove(name)
    return issued


def adopt(store: Store) -> None:
    """Keep a forecast that lies in `out` alone, as those of release 0.1.0 do."""
    path = store.root / TABLES["days"]
    if store.block or not path.exists() or latest_forecast(store) is not None:
        return
    try:
        first = pd.Timestamp(pd.read_csv(path, usecols=["date", "q01", "q99"])["date"].iloc[0])
    except (ValueError, IndexError):
        raise InputError(
            f"{path} is not a forecast as nax-sweep writes them, and the next one would replace "
            "it. Move it to another folder."
        ) from None
    chosen = store.read("selection.json", {})
    try:
        history = archive.load(store.root / MODEL).history
        origin, about = history.origin, (history.label, history.digest, history.unit)
    except InputError:
        origin, about = f"{first:%F}", (chosen.get("data", ""), "", "")
    params = chosen.get("params", {})
    made = f"{datetime.fromtimestamp(path.stat().st_mtime, UTC):%FT%TZ}"
    # Its settings were not recorded. The selection that was found with it is the best guess.
    settings = {"adopted": True, "selection": params}
    record = Record(origin, params.get("model", "unknown"), *about, settings, made=made)
    paths = [store.root / name for name in LATEST_FILES]
    files: dict[str, Content] = {path.name: path.read_bytes() for path in paths if path.exists()}
    keep(store, name_for(origin, hashlib.sha256(path.read_bytes()).hexdigest()), record, files)
