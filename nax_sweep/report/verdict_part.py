"""The first screen: what was selected, how it compares, and whether to trust its intervals."""

from nax_sweep.evaluation.comparison import diebold_mariano
from nax_sweep.report.layout import Section, Table
from nax_sweep.report.pooled import pool
from nax_sweep.report.study import Study
from nax_sweep.report.words import LABELS, MAIN_SCORES, number, score_text

SHOWN = list(MAIN_SCORES)


def section(study: Study) -> Section:
    if (choice := study.choice) is None:
        return Section("Verdict", ["No trial could be selected."])
    params = ", ".join(f"{key}={value}" for key, value in choice.params.items())
    chosen = (
        f"Selected: {choice.model}{f' with {params}' if params else ''} (trial "
        f"{choice.trial[:8]}). "
        f"Of {len(study.trials):,} trial(s), it has the {choice.rule}."
    )
    parts: list = [chosen, *choice.remarks]
    if study.of(choice.model):
        parts += [_comparison(study, choice.model), _trust(study, choice.model)]
    if study.outcomes or study.failures:
        parts.append(_table(study, choice.model))
    return Section("Verdict", parts)


def _comparison(study: Study, winner: str) -> str:
    pools = {name: pool(*study.of(name)) for name in study.outcomes}
    apl = study.means.query("weather == 'observed'").groupby("model")["apl"].mean().to_dict()
    if not (rivals := sorted(set(apl) - {winner}, key=apl.__getitem__)):
        return "The backtest has no benchmark to compare it with."
    best = rivals[0]
    p = diebold_mariano(pools[winner].daily_loss, pools[best].daily_loss)[1]
    noise = "more than noise" if p < 0.05 else "within the noise"
    gap = f"The gap is {noise} (Diebold–Mariano p: {score_text('dm_p', p)})."
    figures = f"{number(apl[best])} against {number(apl[winner])} {study.series.unit}"
    if apl[best] >= apl[winner]:
        return f"It beats every benchmark on pinball loss. The nearest is {best}: {figures}. {gap}"
    advice = " Try grid=plus." if winner == "nax" else ""
    return (
        f"The benchmark {best} beats the selected model, with a pinball loss of {figures}. "
        f"{gap}{advice}"
    )


def _trust(study: Study, winner: str) -> str:
    own = study.backtest.query("weather == 'observed' and model == @winner")["coverage95"]
    mean, worst = own.mean(), own.min()
    verdict = "can be trusted"
    if mean < 0.92 or worst < 0.88:
        verdict = "are too narrow: do not rely on them"
    elif mean > 0.98:
        verdict = "are safe, but wider than they need be"
    part = "year" if study.series.step == "day" else "lead day"
    lowest = f", and {worst:.1%} in the worst {part}" if len(own) > 1 else ""
    text = f"With known weather, its 95% intervals {verdict}. "
    text += f"They covered {mean:.1%} of test {study.series.step}s{lowest}."
    ahead = study.backtest.query("weather == 'scenarios' and model == @winner")["coverage95"]
    return text + (
        f" With weather scenarios they covered {ahead.mean():.1%}." if len(ahead) else ""
    )


def _table(study: Study, winner: str) -> Table:
    rows = []
    if study.outcomes:
        means = study.means.query("weather == 'observed'").groupby("model")[SHOWN].mean()
        for name, row in means.sort_values("apl").iterrows():
            rows.append([str(name), *(score_text(score, row[score]) for score in SHOWN)])
    marked = tuple(i for i, row in enumerate(rows) if row[0] == winner)
    rows += [[name, "failed", *[""] * (len(SHOWN) - 1)] for name in study.failures]
    caption = f"Backtest means with observed weather, in {study.series.unit}, the best first"
    return Table(caption, ["model", *(LABELS[score] for score in SHOWN)], rows, 1, marked)
