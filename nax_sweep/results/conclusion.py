"""What a sweep found, and how its forecasts did."""

from dataclasses import dataclass

import pandas as pd

from nax_sweep.data.series import Series
from nax_sweep.messages.plural import counted
from nax_sweep.results.standing import Standing
from nax_sweep.results.study import Study
from nax_sweep.storage.folder import Store
from nax_sweep.storage.roster import Roster


@dataclass(frozen=True)
class Conclusion:
    """A series that lies in `out` itself has a study. Those in its parts have a standing each."""

    roster: Roster
    studies: list[Study]
    standings: list[Standing]
    reported: bool = True  # a single trial has no selection, backtest or report

    @property
    def complete(self) -> bool:
        """Whether no trial and no series failed."""
        failed = any(standing.error is not None for standing in self.standings)
        return not failed and all(study.complete for study in self.studies)


@dataclass(frozen=True)
class Pending:
    """A sweep that has no results yet: it is queued on Slurm, or was only a dry run."""

    store: Store
    jobs: list[str]  # Slurm's; none after a dry run


@dataclass(frozen=True, repr=False, eq=False)
class Scores:
    """How the issued forecasts did: a row for each forecast, each whole month, and each day.

    With several series, each table has a first column `series`.
    """

    label: str
    series: Series | None  # the load, if it is one series
    forecasts: pd.DataFrame
    months: pd.DataFrame
    days: pd.DataFrame
    failures: dict[str, str]  # why a series was not scored

    def __repr__(self) -> str:
        return f"<Scores of {counted(len(self.forecasts), 'forecast')}, on {self.label}>"


@dataclass(frozen=True, repr=False, eq=False)
class Explanation:
    """Past months under normal weather, the causes of the forecast, and those of its change.

    With several series, each table has a first column `series`.
    """

    label: str
    units: dict[str, str]  # of each series that was explained, with any totals last
    normalised: pd.DataFrame
    contributions: pd.DataFrame
    changes: pd.DataFrame
    failures: dict[str, str]  # why a series was not explained

    def __repr__(self) -> str:
        return f"<Explanation of {self.label}: normalised, contributions, changes>"
