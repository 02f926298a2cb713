"""A Hydra launcher that lets another sweeper's trials be trained in packs."""

from collections.abc import Sequence
from typing import Any

from hydra.core.utils import JobReturn, JobStatus
from hydra.plugins.launcher import Launcher


class BatchLauncher(Launcher):
    """Hands a whole batch to the task function, which returns a score for each job."""

    def setup(self, *, hydra_context: Any, task_function: Any, config: Any) -> None:
        """Keep the task function."""
        self.score = task_function

    def launch(
        self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int
    ) -> Sequence[JobReturn]:
        """Return a finished job for each list of overrides."""
        scores = self.score(job_overrides)
        return [
            JobReturn(overrides=list(overrides), status=JobStatus.COMPLETED, _return_value=score)
            for overrides, score in zip(job_overrides, scores, strict=True)
        ]
