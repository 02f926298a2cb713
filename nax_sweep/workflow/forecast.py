"""Forecast every series and total of a sweep, and gather their tables."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from nax_sweep.config.composer import Composer
from nax_sweep.data.presence import ended_among, shared_origin
from nax_sweep.forecasting.ahead import Given
from nax_sweep.messages.errors import InputError
from nax_sweep.messages.listener import Listener
from nax_sweep.results.conclusion import Conclusion
from nax_sweep.storage import issued as kept
from nax_sweep.storage.folder import Store
from nax_sweep.storage.tasks import fingerprint
from nax_sweep.workflow import adjusting
from nax_sweep.workflow.conclusion import Trials, conclude
from nax_sweep.workflow.context import Command, Context, reopened
from nax_sweep.workflow.deliveries import FOR_ONE_COMMAND, Data, Delivery, data_settings, delivered
from nax_sweep.workflow.issue import Request, issue
from nax_sweep.workflow.outlook import Outlooks
from nax_sweep.workflow.overview import close_command
from nax_sweep.workflow.refit import asked_origin
from nax_sweep.workflow.steps import Done, for_each, require_some
from nax_sweep.workflow.survey import Past, survey
from nax_sweep.workflow.total_forecast import forecast_totals

MAY_CHANGE = ("forecast", "scenarios", "data")
Deliveries = dict[str, list[Delivery]]


def forecast(
    store: Store,
    composer: Composer,
    arguments: list[str],
    listener: Listener,
    data: Data = None,
    given: Given | None = None,
) -> Outlooks:
    """Forecast from the sweep in a folder, with these overrides and what a caller holds."""
    with reopened(store, Command(composer, arguments, MAY_CHANGE), listener) as context:
        if data is None and _keeps_the_issued_load(context):
            return _issue_all(context, None, given or Given())
        with delivered(context, data, asked_origin(context.roster.settings)) as deliveries:
            return _issue_all(context, deliveries, given or Given())


def finish(
    context: Context, untrained: Mapping[str, Trials] | None = None
) -> Iterator[Conclusion | Outlooks]:
    """After training: yield the conclusion, and any forecast that `after_sweep` asks for."""
    pasts = dict[str, Past]() if context.roster.settings.forecast.after_sweep else None
    yield (conclusion := conclude(context, (), untrained, pasts))
    complete = all(study.complete for study in conclusion.studies)
    if pasts is not None and complete:
        yield _issue_all(context, defaultdict(list), Given(), pasts)


def _keeps_the_issued_load(context: Context) -> bool:
    """A what-if reads no newer load unasked, which would be a second difference."""
    roster, arguments = context.roster, context.command.arguments
    asked = roster.settings.forecast
    if not asked.name or asked.origin or data_settings(arguments) - {*FOR_ONE_COMMAND}:
        return False
    latest = (kept.latest_forecast(entry.store) for entry in roster.series)
    return any(issued and issued.is_repeatable for issued in latest)


def _plain_settings(context: Context, given: Given) -> str | None:
    """A hash of the settings of several series' forecast of record, if it is given no weather."""
    settings = context.roster.settings
    tables = (
        settings.forecast.weather_path,
        settings.forecast.inputs_path,
        given.weather,
        given.inputs,
    )
    if settings.forecast.name or not context.roster.parts or any(t is not None for t in tables):
        return None
    asked = settings.model_dump(mode="json", include={"data", "forecast", "scenarios"})
    return fingerprint(asked | {"typed": [*filter(_shapes_a_forecast, context.command.arguments)]})


def _shapes_a_forecast(argument: str) -> bool:
    return argument.lstrip("+~").startswith(MAY_CHANGE)


def _issue_all(
    context: Context,
    deliveries: Deliveries | None,
    given: Given,
    pasts: Mapping[str, Past] | None = None,
) -> Outlooks:
    """Forecast in an open folder."""
    roster, command, name = context.roster, context.command, context.roster.settings.forecast.name
    adjustments, loads = (
        adjusting.by_series(roster, given.adjustments, context.listener),
        deliveries or {},
    )
    spans, shares = survey(context, loads, pasts or {})
    ended, origin = ended_among(spans), shared_origin(spans)
    if not (present := [entry for entry in roster.series if entry.id not in ended]):
        raise InputError("{} Check `data.series_path`.", next(iter(ended.values())))

    settings = _plain_settings(context, given)

    def request(key: str) -> Request:
        own = None if deliveries is None else deliveries[key]
        return Request(command, given, origin, own, adjustments.get(key), shares.get(key), settings)

    done = for_each(context, "Forecasts", issue, [(entry, request(entry.id)) for entry in present])
    require_some(done, "forecast")
    if name is None:
        context.logbook.open()
    made = {each.entry.id: each.value for each in done}
    done += forecast_totals(context, made, {name: loads.get(name, []) for name in ended})
    issued = {each.entry.id: each.value for each in done if each.value is not None}
    files, shown = [*kept.TABLES.values(), kept.PATHS], [each.entry for each in done]
    if name is not None:
        files = [f"{kept.WHAT_IF}/{name}/{file}" for file in files]
        shown = [entry for entry in shown if entry.id in issued]
    # The ended ones come first, so that the terminal names them.
    done = [*(Done(e, None, [ended[e.id]]) for e in roster.series if e.id in ended), *done]
    failures = close_command(context, done, files, " has no forecast", shown)
    registered = context.logbook.log_forecasts(issued) if name is None else None
    return Outlooks(roster.label, roster.simulated, issued, roster.failures | failures, registered)
