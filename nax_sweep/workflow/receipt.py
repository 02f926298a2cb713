"""Remember that a sweep was concluded, so that the same command again need not redo it."""

from dataclasses import dataclass

from nax_sweep.store.folder import Store
from nax_sweep.store.plan import Plan
from nax_sweep.store.tasks import fingerprint
from nax_sweep.tracking.sqlite import holds_finished
from nax_sweep.version import code_version
from nax_sweep.workflow.outputs import SWEEP_FILES

FILE = "summary.json"


@dataclass(frozen=True)
class Receipt:
    """What a conclusion left behind."""

    fingerprint: str  # of what was asked, and of the code
    run: str | None  # MLflow's parent run
    refits: list[str]
    files: list[str]


def write_receipt(plan: Plan, store: Store, run: str | None, refits: list[str]) -> None:
    """Note that the sweep is concluded, with these refits, and logged to this run."""
    store.write(FILE, vars(Receipt(_fingerprint(plan, store), run, refits, _files(store))))


def drop_receipt(store: Store) -> None:
    """Note that the conclusion must be made again."""
    (store.root / FILE).unlink(missing_ok=True)


def is_concluded(plan: Plan, store: Store) -> bool:
    """Whether an earlier command did all that the plan asks, and all of it is still there."""
    content = store.read(FILE, {})
    if content.get("fingerprint") != _fingerprint(plan, store):
        return False
    receipt = Receipt(**content)
    if receipt.files != _files(store):
        return False
    if not all(map(store.is_done, [*plan.trials, *receipt.refits])):
        return False
    if not plan.settings.tracking.enabled:
        return True
    return holds_finished(plan.address.file, str(receipt.run), len(plan.trials))


def _files(store: Store) -> list[str]:
    return [name for name in (*SWEEP_FILES, *store.figures) if (store.root / name).exists()]


def _fingerprint(plan: Plan, store: Store) -> str:
    asked = [plan.config, plan.amended, plan.benchmarks, plan.trials, plan.latest.digest]
    return fingerprint([asked, str(store.root), plan.address.public, code_version()])
