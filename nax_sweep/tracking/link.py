"""The link to a sweep's trials in MLflow's UI."""

import json
from dataclasses import dataclass

from nax_sweep.config.address import Address

PORT = 5000
ROLE_TAG = "selected"  # says whether a trial is the winner, a member of the ensemble, or both


@dataclass(frozen=True)
class View:
    """A table of one sweep's trials. The UI takes its columns only from a tag of the experiment."""

    experiment: str  # id
    parent: str  # the sweep's run

    @property
    def key(self) -> str:
        """The name under which the view is shared."""
        return f"nax-{self.parent[:12]}"

    def tag(self, params: list[str], metrics: list[str], ascending: bool = True) -> tuple[str, str]:
        """Return the tag for a table with these columns. The first metric sorts."""
        columns = [
            f"tags.`{ROLE_TAG}`",
            *(f"metrics.`{name}`" for name in metrics),
            *(f"params.`{name}`" for name in params),
        ]
        state = {
            "searchFilter": f'tags.mlflow.parentRunId = "{self.parent}"',
            "orderByKey": f"metrics.`{metrics[0]}`",
            "orderByAsc": ascending,
            "selectedColumns": columns,
        }
        return f"mlflow.sharedViewState.{self.key}", json.dumps(state)

    def link(self, address: Address, port: int = PORT) -> str:
        """Return the link on the store's own server, or else on the one that `ui` starts."""
        base = address.public.rstrip("/") if address.is_server else f"http://127.0.0.1:{port}"
        query = f"workflowType=machine_learning&viewStateShareKey={self.key}"
        return f"{base}/#/experiments/{self.experiment}/runs?{query}"
