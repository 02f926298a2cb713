"""Have tasks trained, and tell the listener how far they are."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from nax_sweep.launch.runners import Runner
from nax_sweep.listener import Listener
from nax_sweep.report.words import number
from nax_sweep.store.results import TaskResult
from nax_sweep.store.tasks import Task
from nax_sweep.workflow.watching import watching

OnResult = Callable[[TaskResult], None]


class Trainer:
    """Trains with a runner, and reports progress to a listener."""

    def __init__(self, runner: Runner, listener: Listener) -> None:
        self.runner, self.listener = runner, listener

    def train(
        self,
        tasks: list[Task],
        label: str,
        metric: str | None = None,
        on_result: OnResult | None = None,
    ) -> None:
        """Train the tasks that are not done. `on_result` gets every result, old or new."""
        left = self.runner.missing(tasks)
        if left or on_result:
            ids = [task.id for task in tasks]
            with self.following(lambda: ids, len(ids), label, metric, on_result):
                self.runner.run(left)

    @contextmanager
    def following(
        self,
        asked: Callable[[], Iterable[str]],
        total: int,
        label: str,
        metric: str | None = None,
        on_result: OnResult | None = None,
    ) -> Iterator[None]:
        """Report the tasks that `asked` lists, and their best `metric`, as the block trains."""
        done = 0
        best: tuple[float, str] | None = None

        def take(results: list[TaskResult]) -> None:
            nonlocal done, best
            done += len(results)
            for result in results:
                if on_result is not None:
                    on_result(result)
                if metric is not None and result.status == "ok":
                    own = (result.score(metric), result.id)
                    best = min(best or own, own)
            advance(done, f"best {metric} {number(best[0])} ({best[1][:8]})" if best else "")

        with (
            self.listener.progress(label, total) as advance,
            watching(self.runner.store, asked, take),
        ):
            yield
