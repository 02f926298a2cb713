"""`history.npz`: all the load of a series that a folder's commands have been given."""

from contextlib import suppress
from dataclasses import dataclass, replace

from nax_sweep.data.continuation import joined_to, require_same_unit, values_digest
from nax_sweep.data.series import Series
from nax_sweep.files import archive
from nax_sweep.files.archive import Stored
from nax_sweep.messages.errors import InputError
from nax_sweep.storage.folder import Store
from nax_sweep.storage.issued import every_forecast
from nax_sweep.storage.plan import Plan
from nax_sweep.storage.receipt import TICKET

HISTORY = "history.npz"
SWEPT = "swept"  # as a source, the series that the trials had


@dataclass(frozen=True, eq=False)
class History(Stored):
    """The load, and a hash of what each source held when it was last read."""

    series: Series
    read: dict[str, str]

    def save(self, store: Store) -> None:
        """Write the history into a series' folder."""
        if (content := archive.dumps(self)) != store.files.read(HISTORY):
            store.remove(TICKET)
            store.files.write(HISTORY, content)


def stored_history(store: Store, plan: Plan) -> History:
    """Return a series' history. Without one, it is what the sweep and its forecasts have seen."""
    if store.has(HISTORY):
        history: History = store.load(HISTORY)
        return history
    series = plan.tested
    for issued in every_forecast(store)[-1:]:
        with suppress(InputError):  # an earlier release kept forecasts of other load, too
            require_same_unit(series, seen := issued.model().history)
            seen = replace(seen, fixed_holidays=None)
            series = joined_to(seen, series, new_wins=series.last_known >= seen.last_known)
    return History(series, {SWEPT: values_digest(plan.series)})
