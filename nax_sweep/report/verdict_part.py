"""The first screen: what would be issued, the error to expect, and whether its intervals held."""

from nax_sweep.evaluation.comparison import diebold_mariano
from nax_sweep.messages.facts import of_kind
from nax_sweep.messages.plural import counted
from nax_sweep.report.layout import Part, Section, Table
from nax_sweep.report.pooled import pool
from nax_sweep.results.study import Choice, Study
from nax_sweep.results.words import LABELS, MAIN_SCORES, number, score_text

WEATHER = {
    "scenarios": "with weather unknown (ex-ante)",
    "observed": "with known weather (ex-post)",
}
APL = (
    "APL is the average pinball loss over the 99 percentiles, in the unit of load. It rewards a "
    "forecast that is both close and honest about its spread; lower is better."
)


def section(study: Study) -> Section:
    """Return the verdict. It speaks of the ex-ante backtest wherever there is one."""
    if (choice := study.choice) is None:
        return Section("Verdict", ["No trial could be selected.", APL])
    parts: list[Part] = [_issued(study, choice)]
    parts += of_kind(study.series.notes, "stations")
    weather = "scenarios" if study.of(choice.issued, "scenarios") else "observed"
    if study.of(choice.issued):
        parts += [_error(study, choice.issued, weather), _trust(study, choice.issued, weather)]
        parts.append(_comparison(study, choice, weather))
    if study.outcomes or study.failures:
        parts.append(_table(study, choice.issued, weather))
    return Section("Verdict", [*parts, APL])


def _issued(study: Study, choice: Choice) -> str:
    trials = f"{counted(len(study.trials), 'trial')}"
    if choice.issued == choice.model:
        return f"The forecast is issued by {choice.model}, the best of {trials}."
    return f"The forecast is issued by an ensemble of {choice.mixture}, chosen from {trials}."


def _error(study: Study, model: str, weather: str) -> str:
    means = study.means[(study.means["model"] == model) & (study.means["weather"] == weather)]
    error, rmse = means[study.percentage].mean(), number(means["rmse"].mean())
    text = (
        f"In the backtest {WEATHER[weather]}, it missed by {error:.1f}% on an average "
        f"{study.series.step} (RMSE {rmse} {study.series.unit})."
    )
    if weather == "observed" and study.horizon.draws_weather:
        text += " A real forecast misses by more: backtest.weather=scenarios measures that."
    return text


def _trust(study: Study, model: str, weather: str) -> str:
    rows = study.backtest
    covered = rows[(rows["model"] == model) & (rows["weather"] == weather)]["coverage95"]
    step = study.series.step
    verdict = _verdict(covered.mean(), 0.92, 0.985, held=covered.min() >= 0.8)
    text = f"Its 95% intervals for a single {step} {verdict}: they covered {covered.mean():.1%}"
    if len(covered) > 1:
        text += (
            f", and {covered.min():.1%} in the worst {study.horizon.scored_by.replace('_', ' ')}"
        )
    months = study.held(model, "month")
    if len(months):
        most = 0.97 if len(months) >= 36 else 1.0  # a year or two may well hold throughout
        text += (
            f". Its ex-ante 90% intervals for a month {_verdict(months.mean(), 0.83, most)}: they "
            f"covered {months.sum()} of {len(months)} ({months.mean():.0%})"
        )
    return text + "."


def _verdict(coverage: float, least: float, most: float, held: bool = True) -> str:
    if coverage < least:
        return "were too narrow, so do not rely on them"
    if not held:
        return "held on average, but not always"
    return "were safe, but wider than they need be" if coverage > most else "held"


def _comparison(study: Study, choice: Choice, weather: str) -> str:
    means, issued = study.means, choice.issued
    apl = means[means["weather"] == weather].groupby("model")["apl"].mean().to_dict()
    if not (rivals := sorted(set(apl) - {issued, choice.model, "ensemble"}, key=apl.__getitem__)):
        return "The backtest has no benchmark to compare it with."
    best = rivals[0]
    ours, other = (pool(*study.of(name, weather)).daily_loss for name in (issued, best))
    p = diebold_mariano(ours, other)[1]
    noise = "more than noise" if p < 0.05 else "within the noise"
    gap = f"The gap is {noise} (Diebold–Mariano p: {score_text('dm_p', p)})."
    figures = f"{number(apl[best])} against {number(apl[issued])} {study.series.unit}"
    if apl[best] >= apl[issued]:
        return f"It beats every benchmark on APL. The nearest is {best}: {figures}. {gap}"
    advice = " Try grid=plus." if choice.model == "nax" else ""
    return f"The benchmark {best} beats it, with an APL of {figures}. {gap}{advice}"


def _table(study: Study, issued: str, weather: str) -> Table:
    rows, shown = [], study.shown(MAIN_SCORES)
    if study.outcomes:
        table = study.means[study.means["weather"] == weather]
        means = table.groupby("model")[list(shown)].mean()
        for name, row in means.sort_values("apl").iterrows():
            rows.append([str(name), *(score_text(score, row[score]) for score in shown)])
    marked = tuple(position for position, row in enumerate(rows) if row[0] == issued)
    rows += [[name, "failed", *[""] * (len(MAIN_SCORES) - 1)] for name in study.failures]
    caption = f"Backtest means {WEATHER[weather]}, in {study.series.unit}, the best first"
    return Table(caption, ["model", *(LABELS[score] for score in shown)], rows, 1, marked)
