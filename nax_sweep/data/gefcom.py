"""The published daily table of New England, as the course study aggregated GEFCom2017."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from nax_sweep.config.data import DataSettings
from nax_sweep.data.public_holidays import holiday_names
from nax_sweep.data.reading.assemble import read_files
from nax_sweep.data.series import LOSSES, Series
from nax_sweep.data.steps import Step
from nax_sweep.files import cache
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.facts import Fact, of_kind

URL = (
    "https://raw.githubusercontent.com/Konrad-H/FE2020NAX/"
    "8f9d1bc1a51b908c2bee6d62fcfeac864167769e/Python/dataset.csv"
)
SHA256 = "117233dd032890e49a9980a17fc461db8d05b94c2d1f28eb01df7ab24d162b3c"
PUBLISHED = Fact("This is the published table: its checksum matches.", kind="published")
LAYOUT = {
    "date": "date",
    "load": "demand",
    "weather": ("drybulb", "dewpnt"),
    "holidays": "holiday",
    "unit": "MWh",
}


def read(settings: DataSettings, step: Step) -> Series:
    """Return the published table as a series, from `data.path` or the cache."""
    if step != "day":
        raise InputError(
            "`data=gefcom2017` is a daily table. Hourly models need `data=isone` or file."
        )
    path = settings.path or str(fetch())
    layout = {**LAYOUT, "path": path, "id": ()}
    try:
        series = cast(Series, next(read_files(settings.model_copy(update=layout), step))[1])
    except InputError as error:
        text = (
            "{}\n`data=gefcom2017` expects the table at {}\nFor a file of another layout, use "
            "`data=file`."
        )
        raise InputError(text, error.fact, URL) from None
    names = holiday_names("US", series.dates)
    marked = series.drivers.holiday
    drivers = replace(
        series.drivers,
        columns=("temperature", "dew_point"),
        holiday=np.where((marked != "") & (names != ""), names, marked),
        timezone="America/New_York",
    )
    single = isinstance(path, str) and Path(path).is_file()
    published = single and hashlib.sha256(Path(str(path)).read_bytes()).hexdigest() == SHA256
    notes: tuple[str, ...] = (
        "Load is in GWh, temperature and dew point in °F.",
        PUBLISHED if published else "This is not the published table: its checksum differs.",
    )
    notes += tuple(of_kind(series.notes, *LOSSES))
    return Series(drivers, series.load / 1000, "GWh", "gefcom2017", calendar="US", notes=notes)


def fetch(url: str = URL, sha256: str = SHA256) -> Path:
    """Download the table once, check it, and return its place in the cache."""
    import pooch

    folder = cache.folder()
    pooch.get_logger().setLevel("ERROR")
    try:
        download = pooch.HTTPDownloader(timeout=10)
        return Path(
            pooch.retrieve(url, f"sha256:{sha256}", "gefcom2017.csv", folder, None, download)
        )
    except (OSError, ValueError) as error:
        why = "its checksum is wrong" if "SHA256" in str(error) else type(error).__name__
        text = (
            "The GEFCom2017 table could not be downloaded ({}). Fetch\n  {}\nand save it as {}, or "
            "name it with `data.path=...`"
        )
        raise InputError(text, why, url, folder / "gefcom2017.csv") from None
