"""Someone else's sweeper, which launches its own jobs and reads their scores."""

from pathlib import Path

from hydra.core.plugins import Plugins
from hydra.plugins.sweeper import Sweeper


class Climbing(Sweeper):
    def setup(self, *, hydra_context, task_function, config):
        self.launcher = Plugins.instance().instantiate_launcher(
            hydra_context, task_function, config
        )

    def sweep(self, arguments):
        scores = []
        for batch in ([0, 1], [2, 3, 4, 5]):
            jobs = self.launcher.launch([[f"model.number={n}"] for n in batch], len(scores))
            scores += [job.return_value for job in jobs]
        Path("scores.txt").write_text(" ".join(map(repr, scores)))
