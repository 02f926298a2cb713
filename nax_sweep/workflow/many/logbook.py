"""A group in MLflow: the sweep's run, one below it for each series, and its trials below that."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

from nax_sweep.errors import cause
from nax_sweep.listener import Listener
from nax_sweep.report.standing import Standing
from nax_sweep.store.folder import Store
from nax_sweep.store.group import Group, Member
from nax_sweep.store.issued import MODEL, Issued
from nax_sweep.store.plan import file_name, load_plan, read_manifest
from nax_sweep.store.tasks import fingerprint
from nax_sweep.tracking.entry import Dataset, Entry
from nax_sweep.tracking.link import ROLE_TAG, View
from nax_sweep.tracking.registry import register_many
from nax_sweep.tracking.tracker import STAR, Tracker
from nax_sweep.version import code_version
from nax_sweep.workflow.entries import as_text, roles_of, trial_entry
from nax_sweep.workflow.logbook import VIEW, Mirror

SCORES = ("mape", "apl", "skill", "coverage95")
# The tables with a row a day stay in `out`, as they grow to gigabytes.
FILES = ("series.csv", "trials.csv", "selection.json", "backtest*.csv", "report.html")
FORECAST_FILES = ("forecast_*.csv", "scores.csv", "scores_months.csv", "report.html")


class GroupLogbook(Mirror):
    """One command's logging of a group. Each series is logged whole, once it is concluded."""

    def __init__(self, group: Group, store: Store, listener: Listener) -> None:
        super().__init__(group.address, group.settings.tracking, store, listener)
        self.group, self._roles = group, dict[str, str]()

    def _tracker(self) -> Tracker:
        group, name = self.group, self.store.root.name
        dataset = Dataset(group.label[:500], group.token[:16], str(self.store.root / "series"))
        name += " (simulated)" if group.simulated else ""
        key = fingerprint([group.token, "group"])
        return Tracker(self.address, self.settings.experiment, key, name, dataset)

    def log_series(self, member: Member, standing: Standing) -> None:
        """Log a series' run, and its trials below it."""
        if self.tracker is None:
            return
        store = member.store(self.store)
        chosen = store.read("selection.json", {})
        entry = _series_entry(standing, chosen, str(store.root))
        self.tracker.log_trial(member.folder, lambda: entry, edition=fingerprint(entry.tags))
        roles = {}
        if chosen:
            roles = roles_of(chosen["trial"], [own["trial"] for own in chosen["ensemble"]])
        manifest = read_manifest(store)
        for trial in manifest.trials if manifest and not member.parts else ():
            key, role = f"{member.folder}/{trial}", roles.get(trial, "")
            self._roles |= {key: role} if role else {}
            if store.result(trial) is not None:
                entry_of = functools.partial(_trial_entry, store, trial, member.id, role)
                self.tracker.log_trial(key, entry_of, below=member.folder)

    def runs(self, members: list[Member]) -> Iterator[tuple[Member, dict[str, str]]]:
        """Wait for what is queued, and yield each member with the run id of each of its trials."""
        self.wait()
        found: dict[str, dict[str, str]] = {member.folder: {} for member in members}
        for key, run in self.tracker.runs.items() if self.tracker else ():
            folder, _, trial = key.partition("/")
            if trial and folder in found:
                found[folder][trial] = run
        return ((member, found[member.folder]) for member in members)

    def log_group(self, standings: list[Standing]) -> None:
        """Mark the chosen trials, and fill the sweep's own run."""
        failed = sum(standing.error is not None for standing in standings)
        if self.tracker is not None and (parent := self.parent()) is not None:
            self.tracker.mark(self._roles)
            view = View(self.tracker.experiment_id, parent)
            metrics = [f"backtest_{name}" for name in SCORES]
            self.tracker.tag_experiment(*view.tag([], metrics, ascending=False))
            self.store.write(VIEW, vars(view) | {"store": self.address.public})
        about = f"{len(standings):,} series of {self.group.label}, in {self.store.root}."
        tags = {
            "data": self.group.label,
            "out": str(self.store.root),
            "code_version": code_version(),
        }
        tags["mlflow.note.content"] = as_text(about)
        metrics_ = [("series", float(len(standings)), 0), ("failed_series", float(failed), 0)]
        self.log_sweep(Entry({}, metrics_, tags, self.store.copier(*FILES)))

    def log_files(self) -> None:
        """Log the tables of the latest forecasts and their scores."""
        self.log_sweep(Entry(write_artifacts=self.store.copier(*FORECAST_FILES)))

    def log_forecasts(self, issued: dict[str, Issued]) -> str | None:
        """Register one model that serves every series, once for these forecasts. Return its URI."""
        uri, group = None, self.group
        if (run := self.parent()) is not None:
            files = {name: own.folder / MODEL for name, own in issued.items()}
            files = {name: path for name, path in files.items() if path.exists()}
            name = file_name(f"{group.label}-series".replace(" (", "-").replace(")", ""))
            key = fingerprint({series: own.name for series, own in issued.items()})
            tags = {"origin": max(own.record.origin for own in issued.values())}
            try:
                uri = register_many(
                    self.address, run, name, files, key, tags | {"series": str(len(files))}
                )
            except Exception as error:
                why = self.address.scrub(cause(error))
                self.listener.warn(f"The model is not registered ({why}). Run this again.")
        self.log_files()
        return uri


def _series_entry(standing: Standing, chosen: dict[str, object], out: str) -> Entry:
    scores = {name: getattr(standing, name) for name in SCORES}
    tags = {"series": standing.series, "issued": standing.model, "error": standing.error or ""}
    tags |= {"warnings": " ".join(standing.warnings), "out": out, "backtest": standing.weather}
    tags |= {"selected_trial": str(chosen.get("trial", "")), "scores": fingerprint(scores)}
    metrics = [(f"backtest_{name}", own, 0) for name, own in scores.items() if math.isfinite(own)]
    status = "FINISHED" if standing.error is None else "FAILED"
    return Entry({}, metrics, tags, status=status, name=standing.series[:250])


def _trial_entry(store: Store, trial: str, series: str, role: str) -> Entry:
    plan, result = load_plan(store), store.result(trial)
    assert result is not None
    entry, own = trial_entry(plan, store, result), plan.series
    tags = entry.tags | {"series": series} | ({ROLE_TAG: role} if role else {})
    dataset = Dataset(own.label[:500], own.digest, str(store.series_file(own.digest)))
    name = STAR + entry.name if "winner" in role else entry.name
    return replace(entry, tags=tags, name=name, dataset=dataset)
