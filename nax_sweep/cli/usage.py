"""The text of `--help`."""

MAIN = """\
Sweeps for probabilistic forecasts of electricity load.

usage: nax-sweep [-m] [OVERRIDE ...]
       nax-sweep COMMAND [OVERRIDE ...]

examples:
  nax-sweep model.neurons=4                    one trial, on simulated data
  nax-sweep -m grid=base                       192 trials, then select, backtest and report
  nax-sweep -m model.neurons=3,5 seed=0,1,2    any Hydra sweep, also on top of a grid
  nax-sweep -m grid=plus data=file data.path=load.csv data.holidays=FR
  nax-sweep -m grid=plus data=isone data.path=FOLDER data.zone=all 'data.totals={TOTAL:all}'
  nax-sweep -m grid=extended launcher=slurm    on a cluster; dry_run=true only counts

commands (each has its own --help):
  status     trials done, running, failed and left
  select     choose again from the stored trials, then backtest and report
  backtest   backtest the selected setting
  report     write report.html again, and fill in what MLflow lacks
  describe   what was read from your files, with statistics and figures
  forecast   the coming year, or after grid=hourly the coming week
  score      how the issued forecasts did, on the newest load
  explain    past months under normal weather; the forecast's causes, and why it moved
  risk       the money at risk on a delivery day
  ui         MLflow's UI on loopback

groups:
  data       demo, gefcom2017, isone, file
  model      nax, nax_plus, glm, arx, gpx, vanilla, spline, recent, chronos
             hourly: boosted, direct, mlp_series, som_mlp, som_rbf, naive, chronos
             hourly, a year ahead: profile, vanilla_hourly
  grid       smoke, base, extended, paper, plus, hourly, profile
  launcher   joblib, slurm

options:
  -m, --multirun      sweep
  --config-dir DIR    add your own grids, models and site files
  --cfg job           print the settings and stop; --cfg hydra prints Hydra's
  -sc install=bash    shell completion: eval "$(nax-sweep -sc install=bash)"
  --version

Exit status: 0 done, 2 the input is wrong, 1 anything else.
"""

COMMANDS = {
    "status": """\
Count a sweep's trials: done, running, failed and left.

example:
  nax-sweep status out=outputs/demo-base
""",
    "select": """\
Choose again from the stored trials, then backtest and report. No trial is retrained.

settings: select.metric (val_rmse, val_mape, val_wape, val_apl, val_nll, val_winkler95),
  select.where,
select.require_healthy_sigma, select.members, select.use (best, ensemble), and those of backtest

example:
  nax-sweep select out=outputs/demo-base select.metric=val_apl 'select.where={model.neurons:3}'
""",
    "backtest": """\
Refit the winner, the ensemble and the benchmarks at each test origin, score them, and report.
It reads the sweep's files again, and tests on any new whole year too.

settings: backtest.benchmarks, backtest.weather (observed, scenarios), backtest.warm_start,
split.test_years, split.origins (yearly, quarterly, monthly), data.path, data.exclude, data.breaks,
scenarios.method (anomalies, bootstrap, shifted), scenarios.paths, .years, .shift

example:
  nax-sweep backtest out=outputs/demo-base backtest.weather=scenarios
""",
    "report": """\
Write report.html again, and log to MLflow whatever it lacks.

settings: tracking.uri, tracking.experiment

example:
  nax-sweep report out=outputs/demo-base
""",
    "describe": """\
Read load files, say what was understood, and write daily.csv, statistics and figures.

settings, only where a file leaves them open: data.date, data.load, data.weather,
data.weather_path, data.holidays, data.unit, data.timezone, data.dayfirst, data.decimal,
data.encoding, data.sheet, data.stamps, data.utc, data.aggregate; data.exclude, data.breaks,
data.inputs, data.temperature, data.stations, data.id, data.only, data.sum, data.header,
data.date_format; the same for weather files, such as data.weather_date; and out

example:
  nax-sweep describe data=file data.path=load.csv data.holidays=AU-VIC
""",
    "forecast": """\
Refit the winner or the ensemble on the latest data, forecast, keep the forecast in issued/, and
register the model in MLflow. It covers the coming year, from your weather file as far as it goes
and then from scenarios. After grid=hourly it covers up to 168 hours, from your weather file.

settings: forecast.origin, forecast.start, forecast.end, forecast.weather_path,
forecast.inputs_path, forecast.adjustments_path, forecast.name (a what-if), forecast.seasons,
forecast.paths, forecast.peak_hours, forecast.peak_days, scenarios.*, data.path, data.exclude,
data.breaks, data.inputs

examples:
  nax-sweep forecast out=outputs/demo-base forecast.end=2017-06-30
  nax-sweep forecast out=outputs/demo-base forecast.name=high forecast.adjustments_path=growth.csv
""",
    "score": """\
Join new load to the stored history, and score every forecast in issued/: its days, months, bias
and coverage. Where the weather is known, the error is parted into the weather's and the model's.

settings: data.path, data.exclude

example:
  nax-sweep score out=outputs/demo-base
""",
    "explain": """\
Give past months under normal weather, with their growth. Split the latest forecast into level,
calendar, weather, inputs and adjustments, and its change since the one before into its causes.

settings: data.path, data.exclude, scenarios.years

example:
  nax-sweep explain out=outputs/demo-base
""",
    "risk": """\
For an hourly sweep: the model that each criterion chooses for each hour of a delivery day,
the contract's value, VaR and CVaR, and a backtest of that VaR.

settings: risk.day, risk.price (one, or a list of 24), risk.lead_day, risk.history_days,
risk.candidates

example:
  nax-sweep risk out=outputs/demo-hourly risk.day=2012-09-15 risk.price=50
""",
    "ui": """\
Start MLflow's UI on loopback, on a sweep's store or else on this folder's.

settings: out, tracking.uri, port (5000)

example:
  nax-sweep ui out=outputs/demo-base port=5001
""",
}


def text(command: str | None) -> str:
    """Return the help of a command, or of the whole program."""
    if command is None:
        return MAIN.rstrip()
    return f"usage: nax-sweep {command} [OVERRIDE ...]\n\n{COMMANDS[command]}".rstrip()
