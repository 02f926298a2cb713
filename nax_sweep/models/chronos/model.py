"""`model=chronos`."""

from typing import Annotated, ClassVar

from pydantic import Field

from nax_sweep.config.schema import Count
from nax_sweep.data.series import Series
from nax_sweep.data.steps import Step
from nax_sweep.models.base import Scaled, on_any_series
from nax_sweep.models.chronos.days import fit_days
from nax_sweep.models.chronos.hours import fit_hours
from nax_sweep.models.chronos.weights import Weights
from nax_sweep.models.fitted import Fitted


class Chronos(Scaled):
    """Amazon's pretrained Chronos-2, for a year of days or a week of hours."""

    either_step: ClassVar[bool] = True
    needs_weather: ClassVar[bool] = False
    allows_for_level: ClassVar[bool] = True

    source: str = "amazon/chronos-2"  # an id on Hugging Face's hub, or a folder
    revision: str = "915ec4364a8c2ad819c5cbfaf17fb092943969b0"
    context_years: Annotated[Count, Field(le=20)] = 8
    covariates: bool = True  # for hours

    @property
    def weights(self) -> Weights:
        """Where the network is."""
        return Weights(self.source, self.revision)

    def prepare(self) -> None:
        self.weights.folder()

    def window(self, years: int) -> int:
        return self.context_years

    @property
    def carries_errors(self) -> bool:
        return True

    @property
    def cost(self) -> float:
        return 3.0

    @on_any_series
    def fit(self, history: Series, seed: int = 0) -> Fitted:
        """Return the model that forecasts what follows a window of a series."""
        fits = {
            Step.DAY: lambda: fit_days(history, self.weights),
            Step.HOUR: lambda: fit_hours(self.weights, self.covariates),
        }
        return fits[history.step]()
