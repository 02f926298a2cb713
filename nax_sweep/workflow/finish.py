"""What follows a sweep's training, in its own command or in the last job of a detached one."""

from collections import defaultdict
from collections.abc import Iterator

from nax_sweep.forecasting.ahead import Given
from nax_sweep.results.conclusion import Conclusion
from nax_sweep.workflow.conclusion import conclude
from nax_sweep.workflow.context import Context
from nax_sweep.workflow.forecast import issue_all
from nax_sweep.workflow.outlook import Outlooks


def finish(context: Context) -> Iterator[Conclusion | Outlooks]:
    """Yield the conclusion, and then any forecast that `forecast.after_sweep` asks for."""
    yield (conclusion := conclude(context))
    if context.roster.settings.forecast.after_sweep:
        if all(study.complete for study in conclusion.studies):
            yield issue_all(context, defaultdict(list), Given())
