"""Bring the index of an `.npz` file of format 1 or 2 up to the present format."""

from typing import Any

from nax_sweep.files.stored_names import PLACES

# Format 1 named a class by its place at the time. Add any that moves: a test has them all.
FORMAT_1 = {f"nax_sweep.{place}": name for name, place in PLACES.items()} | {
    "nax_sweep.evaluation.backtest:Outcome": "outcome",
    "nax_sweep.models.saved:SavedModel": "saved model",
    "nax_sweep.models.hourly.base:FittedHourly": "hourly",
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
