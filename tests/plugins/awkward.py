"""A user's own model, which can be told to wait, to fail or to die."""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path

from nax_sweep import Model, Spline


class Awkward(Model):
    number: int = 0

    def fit(self, history, seed=0):
        while self.number > 0 and Path("hold").exists():
            Path(f"holding{self.number}.{os.getpid()}").touch()
            time.sleep(0.1)
        with suppress(FileNotFoundError):
            if Path("die always").exists() or not Path("die once").unlink():
                os.kill(os.getpid(), signal.SIGKILL)
        if Path(f"fail{self.number}").exists():
            raise RuntimeError("<b>told</b> to fail")
        return Spline().fit(history.take(slice(self.number, None)))


def suggest_number(config, trial):
    trial.suggest_int("model.number", 0, 50)
