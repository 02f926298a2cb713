"""A sweep's plans wait outside `out` until all is checked, so that a refusal changes nothing."""

from dataclasses import replace
from pathlib import Path

from nax_sweep.data.continuation import require_same_unit
from nax_sweep.files.archive import write_atomically
from nax_sweep.messages.errors import InputError
from nax_sweep.storage.folder import GROUP, PARTS, Store
from nax_sweep.storage.history import HISTORY, stored_history
from nax_sweep.storage.issued import TABLES, every_forecast
from nax_sweep.storage.plan import MANIFEST, Manifest, Plan, load_plan, read_manifest
from nax_sweep.storage.receipt import clear_conclusion, is_concluded
from nax_sweep.storage.roster import Entry, Roster


class Draft:
    """The plans of a sweep's series. Their series are in a scratch folder, and not in memory."""

    def __init__(self, scratch: Path) -> None:
        self._scratch, self._manifests = Store(scratch), dict[str, Manifest]()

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
        self._scratch.save_series(plan.series)
        self._manifests[entry.id] = plan.manifest

    def commit(self, roster: Roster) -> bool:
        """Write the plans into the locked folder. Return whether anything is left to conclude."""
        home, stale = roster.store, False
        home.clear_scratch()
        for entry in roster.series:
            store, manifest = entry.store, self._manifests[entry.id]
            if (earlier := read_manifest(store)) is not None:
                manifest = _continuing(manifest, earlier)
            if not every_forecast(store):
                store.remove(HISTORY)
            copy = self._scratch.series_file(manifest.series).read_bytes()
            write_atomically(store.series_file(manifest.series), copy)
            store.write(MANIFEST, vars(manifest))
            if not is_concluded(manifest, store):
                clear_conclusion(store)
                stale = True
        if roster.parts:
            replace(roster, token=home.read(GROUP, {}).get("token", roster.token)).save()
            home.remove(MANIFEST, HISTORY)
            clear_conclusion(home)
        return stale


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
