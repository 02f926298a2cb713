"""A sweep's plans wait outside `out` until all is checked, so that a refusal changes nothing."""

import itertools
import json
from dataclasses import replace
from pathlib import Path

from nax_sweep.data.continuation import require_same_unit
from nax_sweep.files import archive
from nax_sweep.messages.errors import InputError
from nax_sweep.storage.block import saving_at_the_end
from nax_sweep.storage.folder import GROUP, PARTS, Store, series_name
from nax_sweep.storage.history import HISTORY, stored_history
from nax_sweep.storage.issued import TABLES, every_forecast
from nax_sweep.storage.packing import add_parts
from nax_sweep.storage.plan import MANIFEST, Manifest, Plan, load_plan, read_manifest
from nax_sweep.storage.receipt import clear_conclusion, is_concluded
from nax_sweep.storage.roster import Entry, Roster
from nax_sweep.storage.spool import Spooled, spool

MOST_LOOSE = 100  # series, unless `fleet.packed` says otherwise


class Draft:
    """The plans of a sweep's series. They are in a scratch file, and not in memory."""

    def __init__(self, scratch: Path) -> None:
        self._scratch, self._plans = scratch / "plans", dict[str, tuple[Spooled, Spooled]]()

    def add(self, entry: Entry, plan: Plan) -> None:
        """Take a series' plan, unless its folder has forecasts of another kind of load."""
        if every_forecast(entry.store) and read_manifest(entry.store):
            stored = stored_history(entry.store, load_plan(entry.store)).series
            require_same_unit(stored, plan.series)
        if entry.is_part:  # so that its folder is a sweep of this series alone
            data = {key: value for key, value in plan.config["data"].items() if key != "totals"}
            tracking = plan.config["tracking"] | {"enabled": False}
            alone = {"data": data | {"only": [entry.id]}, "tracking": tracking, "detach": False}
            plan = replace(plan, config=plan.config | alone)
        self._plans[entry.id] = (
            spool(self._scratch, json.dumps(vars(plan.manifest)).encode()),
            spool(self._scratch, archive.dumps(plan.series)),
        )

    def commit(self, roster: Roster, block_size: int) -> bool:
        """Write the plans into the locked folder. Return whether anything is left to conclude."""
        home, stale = roster.store, False
        home.clear_scratch()
        _lay_out(roster, block_size)
        # Anew, as an entry remembers how its files are held.
        for _, block in itertools.groupby(map(replace, roster.series), lambda e: e.store.block):
            with saving_at_the_end():
                for entry in block:
                    stale |= self._write(entry)
        if roster.parts:
            replace(roster, token=home.read(GROUP, {}).get("token", roster.token)).save()
            home.remove(MANIFEST, HISTORY)
            clear_conclusion(home)
        return stale

    def _write(self, entry: Entry) -> bool:
        store, (plan, series) = entry.store, self._plans[entry.id]
        manifest = Manifest(**json.loads(plan.read()))
        if (earlier := read_manifest(store)) is not None:
            manifest = _continuing(manifest, earlier)
        if not every_forecast(store):
            store.remove(HISTORY)
        if (content := series.read()) != store.files.read(series_name(manifest.series)):
            store.files.write(series_name(manifest.series), content)
        store.write(MANIFEST, vars(manifest))
        if not (concluded := is_concluded(manifest, store)):
            clear_conclusion(store)
        return not concluded


def is_packed(roster: Roster) -> bool:
    """Whether the series that are new to a sweep get a block."""
    asked = roster.settings.fleet.packed
    return bool(roster.parts) and (len(roster.series) > MOST_LOOSE if asked == "auto" else asked)


def _lay_out(roster: Roster, block_size: int) -> None:
    """Give new series a block, or unpack all, as `fleet.packed` asks. Ordinary folders stay."""
    parts = [entry for entry in roster.series if entry.is_part]
    if is_packed(roster):
        new = [entry for entry in parts if not (entry.store.root / MANIFEST).exists()]
        for entry in new:
            entry.store.root.mkdir(parents=True, exist_ok=True)  # so that it can be given as `out`
        add_parts(roster.store.root, [entry.folder for entry in new], block_size)
    elif roster.settings.fleet.packed is False:
        for _, block in itertools.groupby(parts, lambda entry: entry.store.block):
            with saving_at_the_end():
                for entry in block:
                    entry.store.unpack()


def require_same_layout(store: Store, entry: Entry) -> None:
    """Refuse to turn a sweep of several series into one of a lone series, or to lose forecasts."""
    if not entry.is_part and (store.root / GROUP).exists():
        text = (
            "`out={}` holds a sweep of several series, and these data are one. Choose another out, "
            "or work on that series in its folder in {}."
        )
        raise InputError(text, store.shown, store.shown / PARTS)
    if entry.is_part and read_manifest(store) and (store.root / TABLES["days"]).exists():
        text = "`out={}` holds the forecasts of one series, and these are several. Choose another."
        raise InputError(text, store.shown)


def _continuing(manifest: Manifest, earlier: Manifest) -> Manifest:
    search = manifest.search
    if search and earlier.search and earlier.search["key"] == search["key"]:
        search = search | {"asked": earlier.search["asked"]}
    return replace(manifest, token=earlier.token, search=search)
