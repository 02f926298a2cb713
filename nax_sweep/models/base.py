"""What every model offers."""

import functools
import importlib
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

from nax_sweep.config.schema import Schema
from nax_sweep.data.scale import ScaleName
from nax_sweep.data.series import Series
from nax_sweep.data.steps import Step
from nax_sweep.data.window import whole_window
from nax_sweep.messages.errors import InputError, cause
from nax_sweep.messages.keywords import keyword_errors
from nax_sweep.models.fitted import Fitted
from nax_sweep.models.restored import restored

ModelT = TypeVar("ModelT", bound="Model", covariant=True)
FitMethod = TypeVar("FitMethod", bound=Callable[..., Fitted])


@dataclass(frozen=True, eq=False)
class Fit(Generic[ModelT]):
    """A request to fit one model."""

    model: ModelT
    history: Series
    seed: int = 0
    start: Fitted | None = None  # a warm start
    scored: Series | None = None  # given only to a model that declares `leaks`


def on_any_series(fit: FitMethod) -> FitMethod:
    """Let a model's `fit` take a series as it was read: with gaps, zeros or negative load."""

    @functools.wraps(fit)
    def fit_any(model: "Model", history: Series, seed: int = 0) -> Fitted:
        if history.scale is not None:  # a window has prepared it
            return fit(model, history, seed)
        with keyword_errors():
            model.check(history)
        window = whole_window(history, model.load_scale)
        return restored(fit(model, window.history, seed), window)

    return cast(FitMethod, fit_any)


class Model(Schema):
    """A model's settings. A subclass gives `fit`, or `fit_many` if it trains several at once."""

    step: ClassVar[Step] = Step.DAY
    year_ahead: ClassVar[bool] = False  # for an hourly model: whether it looks past the coming week
    either_step: ClassVar[bool] = False  # whether it takes a year of days and a week of hours alike
    needs_weather: ClassVar[bool] = True
    needs_a_year: ClassVar[bool] = True  # to learn from, before the period that it is validated on
    allows_for_level: ClassVar[bool] = False  # whether its intervals allow for a moving level
    can_diverge: ClassVar[bool] = False
    # Raise it when the same settings and data give another result, so stored trials are redone.
    version: ClassVar[int] = 1
    # Settings that change so little that an ensemble takes only one value of them.
    minor_settings: ClassVar[tuple[str, ...]] = ()

    @on_any_series
    def fit(self, history: Series, seed: int = 0) -> Fitted:
        """Fit on a window of a series, and return the fitted model, which can forecast."""
        return next(self.fit_many([Fit(self, history, seed)]))[1]

    @classmethod
    def fit_many(cls, fits: Sequence[Fit[Self]]) -> Iterator[tuple[int, Fitted]]:
        """Yield each request's position and result, in the order in which they finish."""
        if cls.fit is Model.fit:
            raise NotImplementedError(f"{cls.__name__} must define fit or fit_many")
        for position, fit in enumerate(fits):
            yield position, fit.model.fit(fit.history, fit.seed)

    def check(self, series: Series) -> None:
        """Refuse a series that this model cannot fit."""
        name = type(self).__name__
        if series.step != self.step and not self.either_step:
            raise InputError(
                f"{name} needs load by the {self.step}, not by the {series.step}. "
                f'Read the series with step="{self.step}".'
            )
        if self.needs_weather and not series.drivers.columns:
            text = (
                "{} needs weather, and {} has none. Name its columns with `data.weather`, or a "
                "second file with `data.weather_path`."
            )
            raise InputError(text, name, series.name)

    def prepare(self) -> None:
        """Fetch what it needs besides data, before any job starts, or say how to get that."""

    def window(self, years: int) -> int:
        """The most years of history to fit on, given `split.window_years`."""
        return years

    @property
    def load_scale(self) -> ScaleName:
        """The scale on which it gets the load."""
        return "auto"

    @property
    def carries_errors(self) -> bool:
        """Whether its forecast starts from its last known error by itself."""
        return False

    @property
    def leaks(self) -> bool:
        """Whether fitting looks at the scored year."""
        return False

    def without_leak(self) -> Self:
        """Return the model as a real forecast fits it, which has no scored year to look at."""
        return self

    @property
    def program(self) -> Hashable:
        """Fits with the same program share compiled code, so they are packed together."""
        return type(self).__name__

    @property
    def compiles(self) -> bool:
        """Whether a worker must import TensorFlow and compile a program before the first fit."""
        return False

    @property
    def cost(self) -> float:
        """Rough core-seconds for one fit, to make packs of equal length."""
        return 0.05


class Scaled(Model):
    """A model whose scale is a setting."""

    scale: ScaleName = "auto"

    @property
    def load_scale(self) -> ScaleName:
        return self.scale


def model_class(target: str) -> type[Model]:
    """Return the class that a config's `_target_` names."""
    module, _, name = target.rpartition(".")
    try:
        kind = getattr(importlib.import_module(module), name)
        if not issubclass(kind, Model):
            raise TypeError("it is not a Model")
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"The model {target} cannot be loaded ({cause(error)}). "
            "Set _target_ to a subclass of nax_sweep.Model on Python's path."
        ) from None
    return cast(type[Model], kind)


def build_model(config: Mapping[str, Any]) -> Model:
    """Check a model's config, whose `_target_` names its class."""
    kind = model_class(str(config.get("_target_")))
    settings = {key: value for key, value in config.items() if key not in ("_target_", "name")}
    try:
        model: Model = kind.checked(settings, "model.")
    except InputError as error:
        raise InputError("{}: {}", config.get("name", kind.__name__), error.fact) from None
    return model
