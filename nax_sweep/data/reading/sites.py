"""`data.series_path`: a table of the settings that differ from series to series."""

from nax_sweep.config.data import DataSettings, as_tuple
from nax_sweep.data.reading.ids import tidy_id
from nax_sweep.data.reading.listings import listings
from nax_sweep.data.series import Site, Span
from nax_sweep.messages.errors import InputError

COLUMNS = ("id", "holidays", "timezone", "station", "breaks", "exclude", "ends")
EXAMPLES = {"timezone": "Europe/Paris", "breaks": "2021-03-01", "exclude": "2020-03-15/2020-06-15"}


def read_sites(settings: DataSettings, notes: list[str]) -> dict[str, Site]:
    """Return each listed series' own settings, by its id."""
    if settings.series_path is None:
        return {}
    if settings.sum:
        raise InputError("`data.sum=true` makes one series. Leave out `data.series_path`.")
    sites: dict[str, Site] = {}
    for table in listings(
        settings.series_path, "data.series_path", COLUMNS, ["id"], settings, notes
    ):
        for line, row in table.cells.iterrows():
            place, name = f"{table.name}, {table.row_word} {line}", tidy_id(row.pop("id"))
            if not name:
                raise InputError("{} has no id. Fill it in.", place)
            if name in sites:
                raise InputError("{}: {!r} is listed twice. Join its rows.", place, name)
            sites[name] = _site(place, {key: cell for key, cell in row.items() if cell})
    return sites


def _site(place: str, cells: dict[str, str]) -> Site:
    def checked(column: str, setting: str, value: object) -> tuple[str, ...]:
        try:
            return as_tuple(getattr(DataSettings.checked({setting: value}), setting))
        except InputError:
            text = "{}: {!r} in {!r} is not valid. Write it as in {}."
            raise InputError(text, place, cells[column], column, EXAMPLES[setting]) from None

    def dates(column: str, setting: str) -> tuple[str, ...]:
        text = cells.get(column, "").replace(" 00:00:00", "").strip("[]")
        return checked(column, setting, text.replace(",", " ").replace(";", " ").split())

    checked("timezone", "timezone", cells.get("timezone"))
    spans = tuple(Span(text[:10], text[-10:]) for text in dates("exclude", "exclude"))
    ends = max(dates("ends", "breaks"), default=None)
    holidays, timezone, station = map(cells.get, ("holidays", "timezone", "station"))
    return Site(
        holidays, timezone, station and tidy_id(station), dates("breaks", "breaks"), spans, ends
    )
