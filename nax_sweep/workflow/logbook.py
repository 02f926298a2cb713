"""Keep MLflow up to date with a sweep. A store that fails costs a warning, never a result."""

import functools
from abc import ABC, abstractmethod
from typing import Self

import pandas as pd

from nax_sweep.config import TrackingSettings
from nax_sweep.data.origins import HORIZON
from nax_sweep.data.series import Drivers
from nax_sweep.errors import InputError, RunError, cause
from nax_sweep.listener import Listener
from nax_sweep.report.study import Choice
from nax_sweep.store.folder import Store
from nax_sweep.store.issued import Issued
from nax_sweep.store.plan import Plan, file_name
from nax_sweep.store.results import TaskResult
from nax_sweep.store.tasks import fingerprint
from nax_sweep.tracking.address import Address
from nax_sweep.tracking.client import import_ahead
from nax_sweep.tracking.entry import Dataset, Entry
from nax_sweep.tracking.link import View
from nax_sweep.tracking.probe import require_reachable
from nax_sweep.tracking.registry import register
from nax_sweep.tracking.tracker import Tracker
from nax_sweep.workflow.entries import issued_entry, roles_of, trial_entry, version_tags

VIEW = "mlflow.json"
SHOWN_SCORES = ("val_rmse", "val_apl", "val_coverage95")
EXAMPLE_ROWS = {"day": 7, "hour": HORIZON}


def stored_view(store: Store, address: Address) -> View | None:
    """Return the table of a sweep's trials, if they were logged to the store at that address."""
    content = store.read(VIEW, {})
    return View(**content) if content.pop("store", None) == address.public else None


class Mirror(ABC):
    """One command's logging. With tracking off, every method does nothing."""

    def __init__(
        self, address: Address, settings: TrackingSettings, store: Store, listener: Listener
    ) -> None:
        self.address, self.settings, self.store, self.listener = address, settings, store, listener
        self.tracker: Tracker | None = None
        self._unreachable: str | None = None

    @abstractmethod
    def _tracker(self) -> Tracker: ...

    @property
    def problem(self) -> str | None:
        """Why MLflow is behind, if it is."""
        return self.tracker.problem if self.tracker else self._unreachable

    def open(self) -> None:
        """Start logging in the background, if the store can be used."""
        if self.tracker or self._unreachable or not self.settings.enabled:
            return
        try:
            require_reachable(self.address)
        except (InputError, RunError) as error:
            self._unreachable = str(error)
            return
        self.tracker = self._tracker()

    def get_ready(self) -> None:
        """Use a wait for MLflow's slow imports."""
        if self.settings.enabled and self.tracker is None:
            import_ahead(self.address)

    def wait(self) -> None:
        """Wait until all that is queued has been logged, or given up."""
        if self.tracker is not None:
            self.tracker.wait()

    def parent(self) -> str | None:
        """Wait for what is queued, and return the sweep's run id if MLflow is up to date."""
        self.wait()
        return self.tracker.parent if self.tracker and not self.problem else None

    def log_sweep(self, entry: Entry) -> None:
        """Log to the parent run and wait. Warn if MLflow is behind."""
        if self.tracker is not None:
            self.tracker.close_strays()
            self.tracker.log_sweep(entry)
            self.tracker.wait()
        if self.problem is not None:
            self.listener.warn(
                f"MLflow is not up to date ({self.problem}). Nothing is lost: when the store is "
                f"back, nax-sweep report {self.store.argument} fills it in."
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, interrupted: object, *_: object) -> None:
        """Stop logging. An interrupted command marks the parent run as killed."""
        if self.tracker is not None:
            if interrupted:
                self.tracker.interrupt()
            self.tracker.stop()


class Logbook(Mirror):
    """The logging of a sweep on one series."""

    def __init__(self, plan: Plan, store: Store, listener: Listener) -> None:
        super().__init__(plan.address, plan.settings.tracking, store, listener)
        self.plan, self._logged = plan, set[str]()

    def _tracker(self) -> Tracker:
        plan = self.plan
        name, series = self.store.root.name, plan.series
        name += " (simulated)" if series.simulated else ""
        key = fingerprint([plan.token, series.digest])
        dataset = Dataset(
            series.label[:500], series.digest, str(self.store.series_file(series.digest))
        )
        return Tracker(plan.address, plan.settings.tracking.experiment, key, name, dataset)

    def log_trial(self, result: TaskResult) -> None:
        """Log a trial as a child run, once."""
        if self.tracker is not None and result.id not in self._logged:
            self._logged.add(result.id)
            entry = functools.partial(trial_entry, self.plan, self.store, result)
            self.tracker.log_trial(result.id, entry)

    def runs(self) -> dict[str, str]:
        """Wait for what is queued, and return each trial's run id."""
        self.wait()
        return self.tracker.runs if self.tracker else {}

    def log_choice(self, choice: Choice | None) -> None:
        """Mark the winner and the members, and keep in `out` where the trials can be seen."""
        if self.tracker is None or (parent := self.parent()) is None:
            return
        if choice is not None:
            self.tracker.mark(roles_of(choice.trial, [member.trial for member in choice.members]))
        metrics = list(dict.fromkeys([self.plan.settings.select.metric, *SHOWN_SCORES]))
        view = View(self.tracker.experiment_id, parent)
        self.tracker.tag_experiment(*view.tag(self.plan.varied, metrics))
        self.store.write(VIEW, vars(view) | {"store": self.plan.address.public})

    def log_forecast(self, issued: Issued, drivers: Drivers) -> str | None:
        """Log a kept forecast, and register its model once. Return the model's URI."""
        self.open()
        uri, series, record = None, self.plan.series, issued.record
        if (run := self.parent()) is not None:
            example = pd.DataFrame(drivers.weather[0], columns=drivers.columns).astype(float)
            example.insert(0, "date", drivers.dates.astype(str))
            example = example.assign(**drivers.inputs).head(EXAMPLE_ROWS[series.step])
            # The name is the sweep's, whichever file this forecast has read.
            name = file_name(f"{series.label}-{record.model}".replace(" (", "-").replace(")", ""))
            tags = version_tags(self.store, record)
            try:
                model = issued.model()
                uri = register(self.plan.address, run, name, model, example, issued.name, tags)
            except Exception as error:
                why = self.plan.address.scrub(cause(error))
                self.listener.warn(f"The model is not registered ({why}). Run this again.")
        self.log_sweep(issued_entry(self.store))
        return uri
