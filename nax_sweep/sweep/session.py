"""One command's work in an `out` folder: training, with progress and tracking beside it."""

import functools
import shlex
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

from nax_sweep.errors import RunError
from nax_sweep.report.study import Study
from nax_sweep.sweep import conclusion, summary
from nax_sweep.sweep.console import say, warn
from nax_sweep.sweep.entries import SWEEP_FILES, sweep_entry, trial_entry
from nax_sweep.sweep.plan import Plan
from nax_sweep.sweep.progress import watching
from nax_sweep.sweep.results import note, write_csv
from nax_sweep.sweep.runners import Runner
from nax_sweep.sweep.store import Record
from nax_sweep.sweep.tasks import Task, fingerprint
from nax_sweep.tracking.client import require_reachable
from nax_sweep.tracking.entry import Entry
from nax_sweep.tracking.sqlite import holds_finished
from nax_sweep.tracking.tracker import Tracker
from nax_sweep.version import code_version


class Session:
    def __init__(self, plan: Plan, runner: Runner) -> None:
        self.plan, self.runner, self.store = plan, runner, runner.store
        self.tracker: Tracker | None = None
        self._unreachable: str | None = None
        self._logged: set[str] = set()
        self._refits: list[str] = []
        self.out = shlex.quote(str(self.store.shown))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: Any, *_: Any) -> None:
        if kind is not None and self.tracker is not None:
            self.tracker.interrupt()

    def check_tracking(self) -> None:
        if self.plan.settings.tracking.enabled:
            require_reachable(self.plan.address)

    def start_tracking(self, strict: bool = False) -> None:
        """A dead store stops a sweep before it trains. Any other command goes on without it."""
        plan = self.plan
        if self.tracker or self._unreachable or not plan.settings.tracking.enabled:
            return
        try:
            self.check_tracking()
        except RunError as error:
            if strict:
                raise
            self._unreachable = str(error)
            return
        name = plan.name + " (simulated)" * plan.series.simulated
        key = fingerprint([plan.token, plan.series.digest])
        self.tracker = Tracker(plan.address, plan.settings.tracking.experiment, key, name)

    @contextmanager
    def following(self, asked: Callable[[], Iterable[str]], total: int) -> Iterator[None]:
        """Show and log trials as the block trains them."""
        self.start_tracking(strict=True)
        conclusion.clear_conclusion(self.store)
        metric = self.plan.settings.select.metric
        with watching(self.store, asked, total, "Trials", metric, self._log):
            yield

    def train(self, tasks: list[Task]) -> None:
        left = self.runner.missing(tasks)
        with self.following(self.plan.trials.keys, len(tasks)):
            self.runner.run(left)

    def refit(self, tasks: list[Task], label: str = "Backtest") -> None:
        self._refits = [task.id for task in tasks]
        if left := self.runner.missing(tasks):
            with watching(self.store, lambda: self._refits, len(tasks), label):
                self.runner.run(left)

    def show_trials(self) -> int:
        """Close a single trial, which has no backtest unless the user asks."""
        records = conclusion.stored_trials(self.plan, self.store)
        study = conclusion.study_trials(self.plan, records)
        self._write_trials(study, records)
        return self._close(study, [f"Backtest:  nax-sweep backtest out={self.out}"])

    def conclude(self, quiet: bool = False) -> int:
        """Select, backtest, report, and fill in whatever MLflow lacks."""
        from nax_sweep.report.page import write_report

        self.start_tracking()
        records = conclusion.stored_trials(self.plan, self.store)
        for record in records.values():
            self._log(record)
        study = conclusion.conclude(self.plan, self.store, records, self.refit)
        risk = self.store.read("risk.json")
        if risk is not None and risk["sweep"] == self.plan.trials_key:
            study = replace(study, risk=risk)
        self.store.write("figures.json", write_report(study, self.store.root))
        self._write_trials(study, records)
        pointers = [f"Report:    {self.store.shown / 'report.html'}"]
        if study.choice is not None:
            pointers.append(f"Forecast:  nax-sweep forecast out={self.out}")
        return self._close(study, pointers, quiet)

    def repeat_summary(self) -> bool:
        """If an earlier command did all of this, say so again without redoing any of it."""
        done = self.store.read("summary.json", {})
        if done.get("fingerprint") != self._fingerprint():
            return False
        # A single trial leaves a summary too, but no report.
        whole = done.get("files") == self._files() and "report.html" in done["files"]
        whole = whole and all(map(self.store.is_done, [*self.plan.trials, *done["refits"]]))
        if self.plan.settings.tracking.enabled:
            whole = whole and holds_finished(
                self.plan.address.file, done["run"], len(self.plan.trials)
            )
        if whole:
            say(*done["lines"])
            for warning in done["warnings"]:
                warn(warning)
        return whole

    def log_sweep(self, entry: Entry) -> None:
        """Log to the parent run and wait. Warn if MLflow is behind."""
        problem = self._unreachable
        if self.tracker is not None:
            self.tracker.close_strays()
            self.tracker.log_sweep(entry)
            self.tracker.wait()
            problem = self.tracker.problem
        if problem is not None:
            warn(
                f"MLflow is not up to date ({problem}). Nothing is lost: when the store is back, "
                f"nax-sweep report out={self.out} fills it in."
            )

    def _log(self, record: Record) -> None:
        if self.tracker is not None and record["id"] not in self._logged:
            self._logged.add(record["id"])
            entry = functools.partial(trial_entry, self.plan, self.store, record)
            self.tracker.log_trial(record["id"], entry)

    def _write_trials(self, study: Study, records: dict[str, Record]) -> None:
        trials = study.trials
        if self.tracker is not None:
            self.tracker.wait()
            trials = trials.assign(run_id=trials["trial"].map(self.tracker.runs).fillna(""))
        sick = study.choice is not None and not trials["sigma_healthy"].any()
        notes = [note(self.plan.series, records[trial]["leaks"], sick) for trial in trials["trial"]]
        write_csv(
            self.store.root / "trials.csv", trials.assign(note=notes) if any(notes) else trials
        )

    def _close(self, study: Study, pointers: list[str], quiet: bool = False) -> int:
        lines = [*summary.leaderboard(study), *summary.selection(study), *summary.backtest(study)]
        lines += ["", f"Results:   {self.store.shown}", *pointers]
        if self.tracker is not None:
            lines.append(f"MLflow:    nax-sweep ui out={self.out}")
        if not quiet:
            say(*lines)
        for warning in study.warnings:
            warn(warning)
        self.log_sweep(sweep_entry(self.plan, self.store, study))
        failed = len(study.trials) < len(self.plan.trials) or "failed" in set(
            study.trials["status"]
        )
        failed = failed or (study.choice is not None and study.choice.model in study.failures)
        if not failed and not self._unreachable and not (self.tracker and self.tracker.problem):
            run = self.tracker.parent if self.tracker else None
            done = {"fingerprint": self._fingerprint(), "run": run, "refits": self._refits}
            shown = {"files": self._files(), "lines": lines, "warnings": study.warnings}
            self.store.write("summary.json", done | shown)
        return int(failed)

    def _files(self) -> list[str]:
        names = (*SWEEP_FILES, *self.store.figures)
        return [name for name in names if (self.store.root / name).exists()]

    def _fingerprint(self) -> str:
        plan = self.plan
        asked = [plan.config, plan.amended, plan.benchmarks, plan.trials]
        return fingerprint([asked, self.out, plan.address.public, code_version()])
