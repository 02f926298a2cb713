"""The Python interface. Its names are also attributes of `nax_sweep`."""

from nax_sweep.config.data import ScenarioSettings
from nax_sweep.data.collection import SeriesSet
from nax_sweep.data.scenarios import draw_scenarios
from nax_sweep.data.series import Drivers, Series
from nax_sweep.data.sources import read
from nax_sweep.evaluation.scores import score
from nax_sweep.forecasting.replay import backtest
from nax_sweep.interface.sweep import Sweep, open_sweep, run_sweep
from nax_sweep.messages.errors import InputError, RunError, SweepWarning
from nax_sweep.messages.listener import Listener
from nax_sweep.models.arx import Arx
from nax_sweep.models.base import Model
from nax_sweep.models.fitted import YearFitted
from nax_sweep.models.forecast import Forecast
from nax_sweep.models.glm import Glm
from nax_sweep.models.gpx import Gpx
from nax_sweep.models.nax import Nax
from nax_sweep.models.plus import NaxPlus
from nax_sweep.models.spline import Spline
from nax_sweep.models.vanilla import Vanilla
from nax_sweep.workflow.outlook import Outlook

DailyFitted = YearFitted  # its name in earlier releases

__all__ = [
    "Arx",
    "DailyFitted",
    "Drivers",
    "Forecast",
    "Glm",
    "Gpx",
    "InputError",
    "Listener",
    "Model",
    "Nax",
    "NaxPlus",
    "Outlook",
    "RunError",
    "ScenarioSettings",
    "Series",
    "SeriesSet",
    "Spline",
    "Sweep",
    "SweepWarning",
    "Vanilla",
    "YearFitted",
    "backtest",
    "draw_scenarios",
    "open_sweep",
    "read",
    "run_sweep",
    "score",
]
