"""Bring the index of an `.npz` file of format 1 or 2 up to the present format."""

from typing import Any

# Format 1 named a class by its place at the time. This table never changes.
FORMAT_1 = {
    "nax_sweep.data.series:Drivers": "drivers",
    "nax_sweep.data.series:Series": "series",
    "nax_sweep.evaluation.backtest:Outcome": "outcome",
    "nax_sweep.models.saved:SavedModel": "saved model",
    "nax_sweep.models.forecast:Mixture": "mixture",
    "nax_sweep.models.features:Recent": "recent weather",
    "nax_sweep.models.features:Basis": "basis",
    "nax_sweep.models.glm:FittedGlm": "glm",
    "nax_sweep.models.arx:FittedArx": "arx",
    "nax_sweep.models.gpx:FittedGpx": "gpx",
    "nax_sweep.models.process:Process": "gpx process",
    "nax_sweep.models.spline:FittedSpline": "spline",
    "nax_sweep.models.vanilla:FittedVanilla": "vanilla",
    "nax_sweep.models.nax.network:Network": "network",
    "nax_sweep.models.nax.members:Members": "network members",
    "nax_sweep.models.nax.model:FittedNax": "nax",
    "nax_sweep.models.nax.model:Scaling": "nax scaling",
    "nax_sweep.models.plus.model:FittedPlus": "plus",
    "nax_sweep.models.plus.model:Scaling": "plus scaling",
    "nax_sweep.models.plus.regression:Recipe": "plus recipe",
    "nax_sweep.models.plus.regression:Regression": "plus regression",
    "nax_sweep.models.plus.calibration:Calibration": "plus calibration",
    "nax_sweep.models.hourly.base:FittedHourly": "hourly",
    "nax_sweep.models.hourly.errors:ErrorForecast": "hourly forecast",
    "nax_sweep.models.hourly.inputs:Inputs": "hourly inputs",
    "nax_sweep.models.hourly.direct:Corrected": "direct",
    "nax_sweep.models.hourly.naive:LastWeek": "naive",
    "nax_sweep.models.hourly.mlp_series:DayNetworks": "mlp series",
    "nax_sweep.models.hourly.som:RoutedPerceptrons": "som mlp",
    "nax_sweep.models.hourly.som:RoutedRadials": "som rbf",
}

# Until format 3, a note's first words told its kind.
NOTE_KINDS = {
    "Gaps: none.": "note",
    "Doubt: ": "doubt",
    "Not positive:": "not positive",
    "Weather: the mean of": "averaged",
    "This is the published table": "published",
    **dict.fromkeys(("Zeros:", "Partial:", "Duplicates:", "Gaps:"), "loss"),
}


def migrated(node: Any) -> Any:
    """Return a node of the index, and all below it, as the present format has them."""
    if isinstance(node, list):
        return list(map(migrated, node))
    if not isinstance(node, dict) or "dict" not in node:
        return node
    fields = {key: migrated(item) for key, item in node["dict"].items()}
    if "class" not in node:
        return {"dict": fields}
    name = FORMAT_1.get(node["class"], node["class"])
    if name == "series":
        fields["notes"] = list(map(_note, fields["notes"]))
    if name == "outcome" and fields.pop("hourly"):
        name = "weeks outcome"
    return {"class": name, "dict": fields}


def _note(text: str) -> dict[str, Any]:
    kind = next((kind for start, kind in NOTE_KINDS.items() if text.startswith(start)), "note")
    return {"fact": kind, "pieces": [text.removeprefix("Doubt: ")]}
