"""The latest assessment of risk: its tables, and `risk.json`, from which reports show it."""

import pandas as pd

from nax_sweep.evaluation.risk import Assessment
from nax_sweep.storage.folder import Store

FILES = {"criteria": "risk.csv", "hours": "risk_hours.csv", "backtest": "risk_backtest.csv"}


def save_risk(store: Store, risk: Assessment, trials_key: str, remark: str) -> None:
    """Write the tables, with a remark on every row, and note which trials they are about."""
    content = vars(risk) | {"sweep": trials_key}
    for table, name in FILES.items():
        frame = getattr(risk, table)
        store.write_table(name, frame, remark)
        content[table] = frame.to_dict("records")
    store.write("risk.json", content)


def load_risk(store: Store, trials_key: str) -> Assessment | None:
    """Return the latest assessment, if it is about these trials."""
    content = store.read("risk.json", {})
    if content.pop("sweep", None) != trials_key:
        return None
    return Assessment(**content | {table: pd.DataFrame(content[table]) for table in FILES})
