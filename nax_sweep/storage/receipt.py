"""Remember that a series was concluded, so that the same command again need not redo it."""

from nax_sweep.files.version import code_version
from nax_sweep.storage.folder import Store
from nax_sweep.storage.plan import Manifest
from nax_sweep.storage.tasks import fingerprint

RECEIPT = "summary.json"
TICKET = "ticket.npz"  # what the last `forecast` was asked, while its history and trials stand
BACKTEST_TABLES = (
    *("backtest.csv", "backtest_leads.csv", "backtest_totals.csv", "backtest_periods.csv"),
    "forecasts.csv",
)
CONCLUSION_FILES = ("selection.json", *BACKTEST_TABLES, "report.html")


def write_receipt(manifest: Manifest, store: Store, refits: list[str]) -> None:
    """Note that the plan is concluded, with these refits."""
    content = {"fingerprint": _fingerprint(manifest, store), "files": _files(store)}
    store.write(RECEIPT, content | {"refits": refits, "run": None})


def note_run(store: Store, run: str) -> None:
    """Note that a conclusion is in MLflow, as that run."""
    if receipt := store.read(RECEIPT):
        store.write(RECEIPT, receipt | {"run": run})


def noted_run(store: Store) -> str | None:
    """Return the run of MLflow that holds the folder's present conclusion."""
    run: str | None = store.read(RECEIPT, {}).get("run")
    return run


def is_concluded(manifest: Manifest, store: Store) -> bool:
    """Whether an earlier command did all that the plan asks, and all of it is still there."""
    receipt = store.read(RECEIPT, {})
    if receipt.get("fingerprint") != _fingerprint(manifest, store):
        return False
    done = all(map(store.is_done, [*manifest.trials, *receipt["refits"]]))
    return done and receipt["files"] == _files(store)


def clear_conclusion(store: Store) -> None:
    """Remove the files that describe another set of trials."""
    store.remove(RECEIPT, TICKET, *CONCLUSION_FILES, *store.figures)
    (store.root / "report.html").unlink(missing_ok=True)  # a page is never packed


def _files(store: Store) -> list[str]:
    names = ("trials.csv", *CONCLUSION_FILES, *store.figures)
    return [name for name in names if store.has(name)]


def _fingerprint(manifest: Manifest, store: Store) -> str:
    return fingerprint([vars(manifest), str(store.root), code_version()])
