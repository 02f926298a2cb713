"""`issued/`: every forecast of record, in a folder that never changes. `what-if/`: the others."""

import filecmp
import hashlib
import json
import shutil
import uuid
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from nax_sweep.config.overrides import Config
from nax_sweep.files import archive
from nax_sweep.forecasting.projection import Projection
from nax_sweep.forecasting.saved import SavedModel
from nax_sweep.messages.errors import InputError
from nax_sweep.storage.folder import Store
from nax_sweep.storage.tables import csv_text, read_csv, with_dates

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

    folder: Path
    record: Record

    @property
    def name(self) -> str:
        """Its origin's date and a hash of all that shaped it, or a what-if's own name."""
        return self.folder.name

    @property
    def is_what_if(self) -> bool:
        """Whether it only stands beside the forecast of record."""
        return self.folder.parent.name == WHAT_IF

    @property
    def is_repeatable(self) -> bool:
        """Whether its assumptions are kept, as they were not up to release 0.2.0."""
        return (self.folder / ASSUMPTIONS).exists()

    @property
    def as_of(self) -> str:
        """Its origin, or if its load lagged, the later one of the series beside it."""
        return max(self.record.origin, str(self.record.settings.get("shared_origin", "")))

    @property
    def parts(self) -> dict[str, str]:
        """For a total, the forecast of each part that it adds up, by the part's id."""
        return dict(self.record.settings.get("parts", {}))

    def table(self, name: str) -> pd.DataFrame:
        """Return one of TABLES, or an empty table if this forecast has no such one."""
        return with_dates(read_csv(self.folder / TABLES[name]))

    def model(self) -> SavedModel:
        """Return the model that made it."""
        saved: SavedModel = archive.load(self.folder / MODEL)
        return saved

    def projection(self) -> Projection:
        """Return what gives its sample paths again."""
        if not self.is_repeatable:
            raise InputError(f"An earlier release made the forecast {self.name}. Forecast again.")
        return Projection(self.model(), archive.load(self.folder / ASSUMPTIONS))


def name_for(origin: str, key: str) -> str:
    """Return the name of the forecast from an origin whose inputs have that hash."""
    return f"{origin[:10]}-{key[:8]}"


def find(store: Store, name: str, among: str = ISSUED) -> Issued | None:
    """Return the forecast with that name, if it is kept."""
    folder = store.root / among / name
    if (content := store.read(folder / RECORD)) is None:
        return None
    archive.check_format(folder / RECORD, content["format"], FORMAT)
    return Issued(folder, Record(**content))


def every_forecast(store: Store, among: str = ISSUED) -> list[Issued]:
    """Return all kept forecasts, by origin and then by the time when they were made."""
    folders = (store.root / among).glob("[!.]*")
    found = [issued for folder in folders if (issued := find(store, folder.name, among))]
    return sorted(found, key=lambda issued: (issued.record.origin, issued.record.made))


def latest_forecast(store: Store) -> Issued | None:
    """Return the kept forecast that `forecast.csv` in `out` is a copy of."""

    def is_shown(issued: Issued, name: str) -> bool:
        both = store.root / name, issued.folder / name
        return all(map(Path.exists, both)) and filecmp.cmp(*both, shallow=False)

    filecmp.clear_cache()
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


def files_of(tables: dict[str, pd.DataFrame], remark: str) -> dict[str, bytes]:
    """Return a forecast's tables as its files, with a remark on every row."""
    return {TABLES[name]: csv_text(table, remark).encode() for name, table in tables.items()}


def keep(
    store: Store, name: str, record: Record, files: dict[str, bytes], among: str = ISSUED
) -> Issued:
    """Add a forecast, or replace a what-if. Its folder appears whole or not at all."""
    folder = store.root / among / name
    partial = folder.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        for file, content in files.items():
            archive.write_atomically(partial / file, content)
        archive.write_atomically(partial / RECORD, json.dumps(vars(record), indent=1) + "\n")
        if among == WHAT_IF:
            shutil.rmtree(folder, ignore_errors=True)
        if folder.exists():  # its record is lost, but its tables may be all that is left of it
            folder.rename(folder.with_name(f"{name}-damaged-{uuid.uuid4().hex[:4]}"))
        partial.rename(folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    return Issued(folder, record)


def make_latest(store: Store, issued: Issued) -> Issued:
    """Copy a forecast's files into `out`, unless the latest has a later origin. Return that."""
    if (latest := latest_forecast(store)) and latest.as_of > issued.as_of:
        return latest
    if latest is None or latest.name != issued.name:
        store.remove(EXPLAINED["contributions"], EXPLAINED["changes"])
    for name in LATEST_FILES:
        if (issued.folder / name).exists():
            archive.write_atomically(store.root / name, (issued.folder / name).read_bytes())
        else:
            store.remove(name)
    return issued


def adopt(store: Store) -> None:
    """Keep a forecast that lies in `out` alone, as those of release 0.1.0 do."""
    path = store.root / TABLES["days"]
    if not path.exists() or latest_forecast(store) is not None:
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
    files = {path.name: path.read_bytes() for path in paths if path.exists()}
    keep(store, name_for(origin, hashlib.sha256(path.read_bytes()).hexdigest()), record, files)
