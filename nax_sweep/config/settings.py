"""The typed schema of every setting but the model's, which its own class checks."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from nax_sweep.config.data import (
    AN_ISO_DATE,
    DataSettings,
    IsoDate,
    IsoHour,
    Names,
    ScenarioSettings,
    SplitSettings,
)
from nax_sweep.config.schema import Count, Positive, Schema, Whole

Hour = Annotated[Whole, Field(le=24)]
Month = Annotated[Count, Field(le=12)]
Metric = Literal["val_rmse", "val_mape", "val_wape", "val_apl", "val_nll", "val_winkler95"]


def _in_order(hours: tuple[int, int]) -> tuple[int, int]:
    if hours[0] >= hours[1]:
        raise ValueError("not in order")
    return hours


def _folder_name(name: str) -> str:
    if not re.fullmatch(r'(?![. ])[^/\\:*?"<>|\x00-\x1f]{1,60}(?<![. ])', name):
        raise ValueError("not a folder's name")
    return name


class SelectSettings(Schema):
    """`select.*`: how the best trial is chosen."""

    metric: Metric = "val_rmse"
    require_healthy_sigma: bool = True
    where: dict[str, Any] | None = Field(
        default=None, description="a filter such as {model.neurons:3}"
    )
    members: Annotated[Count, Field(le=256)] = 32
    weights: Literal["mean", "latest"] = "mean"
    use: Literal["best", "ensemble"] = "best"


class BacktestSettings(Schema):
    """`backtest.*`: what is refitted for the test years, and with which weather."""

    benchmarks: Names = Field(default=None, description="a list of models such as [glm,spline]")
    weather: Literal["observed", "scenarios"] = "observed"
    warm_start: bool = False


class ForecastSettings(Schema):
    """`forecast.*`: the dates to forecast, and any weather for them."""

    after_sweep: bool = False
    origin: IsoHour | None = Field(default=None, description=f"{AN_ISO_DATE}, or 2017-09-01T14:00")
    inputs_path: Names = Field(default=None, description="a file, a folder or a glob")
    start: IsoDate | None = Field(default=None, description=AN_ISO_DATE)
    end: IsoDate | None = Field(default=None, description=AN_ISO_DATE)
    peak_hours: Annotated[tuple[Hour, Hour], AfterValidator(_in_order)] = Field(
        default=(7, 23), description="the peak block's first hour and its end, such as [8,20]"
    )
    peak_days: Literal["working", "weekdays", "nerc", "all"] = "working"
    name: Annotated[str, AfterValidator(_folder_name)] | None = Field(
        default=None, description='a name of up to 60 letters, without any of / \\ : * ? " < > |'
    )
    adjustments_path: str | None = Field(default=None, description="a table with a row for each")
    seasons: dict[str, tuple[Month, Month]] | None = Field(
        default=None, description="the first and last month of each: {summer:[6,9],winter:[12,3]}"
    )
    paths: Annotated[Whole, Field(le=20_000)] = 0
    weather_path: Names = Field(
        default=None, description="a file, a folder, a glob or a list of them"
    )


class RiskSettings(Schema):
    """`risk.*`: the delivery day and its contract."""

    day: IsoDate | None = Field(default=None, description=AN_ISO_DATE)
    price: (
        Positive | Annotated[tuple[Positive, ...], Field(min_length=24, max_length=24)] | None
    ) = Field(
        default=None, description="a price above 0 for each MWh, or a list of 24, one an hour"
    )
    lead_day: Annotated[Count, Field(le=7)] = 2
    history_days: Annotated[Count, Field(ge=20, le=1000)] = 100
    candidates: Count = 8


class TrackingSettings(Schema):
    """`tracking.*`: where MLflow's store is."""

    uri: str | None = None
    experiment: Annotated[str, Field(min_length=1, max_length=250)] = "nax-sweep"
    enabled: bool = True


class FleetSettings(Schema):
    """`fleet.*`: what a sweep of many series writes."""

    packed: bool | Literal["auto"] = Field(default="auto", description="auto, true or false")
    daily_tables: bool = True


class Settings(Schema):
    """All the settings of a command."""

    data: DataSettings
    model: dict[str, Any]
    split: SplitSettings
    select: SelectSettings
    backtest: BacktestSettings
    scenarios: ScenarioSettings
    forecast: ForecastSettings
    risk: RiskSettings
    tracking: TrackingSettings
    fleet: FleetSettings = FleetSettings()
    seed: Whole = 0
    device: Literal["auto", "cpu", "gpu"] = "auto"
    out: str | None = Field(default=None, description="a folder")
    dry_run: bool = False
    detach: bool = False
    pack_size: Count | None = None
    max_jobs: Annotated[Count, Field(ge=2)] | None = Field(
        default=None, description="the most jobs to have in Slurm's queue at once, 2 or more"
    )
    skip_unfit: bool = False
    pretrained: bool = False
    pack: str | None = None
