"""Find Chronos-2's weights, and run them. No other file imports PyTorch."""

import functools
import importlib.util
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nax_sweep.data.series import Floats
from nax_sweep.files.archive import Stored
from nax_sweep.messages.errors import InputError, cause

FILES = ["config.json", "model.safetensors"]  # no code and no pickle
LEVELS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
MEDIAN = LEVELS.index(0.5)
SERIES_AT_ONCE = 48


@dataclass(frozen=True)
class Weights(Stored):
    """A folder, or an id on Hugging Face's hub at a revision."""

    source: str
    revision: str

    def folder(self) -> Path:
        """Return where the files are. The hub's are downloaded once."""
        if importlib.util.find_spec("chronos") is None:
            raise InputError(
                "`model=chronos` needs PyTorch and Amazon's package. Run: pip install "
                "'nax-sweep[pretrained]'"
            )
        if (path := Path(self.source).expanduser()).is_dir():
            if lacking := [name for name in FILES if not (path / name).is_file()]:
                raise InputError("`model.source={}` lacks {}. Copy it there.", path, lacking[0])
            return path
        return _downloaded(self)

    def quantiles(
        self,
        pasts: Floats,
        steps: int,
        covariates: Sequence[Mapping[str, Floats]] = (),
    ) -> Floats:
        """Return LEVELS of what follows each row, as (rows, steps, levels).

        A row's covariates cover its past and the steps. Gaps are NaN.
        """
        inputs: list[dict[str, Any]] = [{"target": past.astype(np.float32)} for past in pasts]
        for row, columns in zip(inputs, covariates, strict=False):
            for key, part in (("past", slice(-steps)), ("future", slice(-steps, None))):
                row[f"{key}_covariates"] = {
                    name: values[part].astype(np.float32) for name, values in columns.items()
                }
        found = _pipeline(self.folder()).predict_quantiles(
            inputs, steps, list(LEVELS), batch_size=SERIES_AT_ONCE
        )[0]
        return np.sort([each[0].numpy() for each in found], axis=-1).astype(float)


@functools.cache
def _downloaded(weights: Weights) -> Path:
    from huggingface_hub import hf_hub_download

    def fetched(**options: Any) -> Path:
        paths = [
            hf_hub_download(weights.source, name, revision=weights.revision, **options)
            for name in FILES
        ]
        return Path(paths[0]).parent

    try:
        return fetched(local_files_only=True)
    except (OSError, ValueError):
        pass
    try:
        return fetched()
    except Exception as error:  # the hub's client has errors of several families
        text = (
            "{!r} is no folder, and the hub did not give it ({}). On a machine with internet run "
            "'hf download amazon/chronos-2 --local-dir chronos-2', copy that folder here, and name "
            "it with `model.source`."
        )
        raise InputError(text, weights.source, cause(error)[:160]) from None


@functools.lru_cache(maxsize=1)
def _pipeline(folder: Path) -> Any:
    import torch
    from chronos import Chronos2Pipeline
    from transformers.utils import logging as their_logging

    their_logging.disable_progress_bar()
    # Threads sum in another order, and a result must not depend on the number of workers.
    torch.set_num_threads(1)
    try:
        return Chronos2Pipeline.from_pretrained(folder, dtype=torch.float32)
    except Exception as error:
        text = "{} does not hold Chronos-2 ({}). Check `model.source`."
        raise InputError(text, folder, cause(error)[:160]) from None
