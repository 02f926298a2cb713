"""What the process that workers are forked from does first. Only `forking` has it imported."""

import gc
import importlib

from nax_sweep.launch import forking

gc.disable()  # imports make no garbage
for module in ("joblib", "hydra._internal.hydra", "nax_sweep.launch.worker"):
    importlib.import_module(module)
if forking.listen():
    from nax_sweep.models import compiled, runtime

    compiled.prepare_compiler()
    runtime.import_tensorflow()
gc.freeze()
gc.enable()
