"""What the process that workers are forked from does first. Only `forking` has it imported."""

import gc
import importlib

from nax_sweep.launch import forking

NEEDED = ("joblib", "hydra._internal.hydra", "nax_sweep.launch.worker")
# Most workers need these too. They fill the time in which the command reads its data.
LIKELY = (
    *("nax_sweep.models.plus", "scipy.optimize", "scipy.interpolate", "nax_sweep.workflow.job"),
    "hydra_plugins.hydra_joblib_launcher._core",
    "hydra_plugins.hydra_submitit_launcher.submitit_launcher",
    *("nax_sweep.workflow.forecast", "nax_sweep.report.group_pages"),
)

gc.disable()  # imports make no garbage
for module in (*NEEDED, *LIKELY):
    if module in NEEDED or not forking.is_told():
        importlib.import_module(module)
if forking.listen():
    from nax_sweep.models import compiled, runtime

    compiled.prepare_compiler()
    runtime.import_tensorflow()
gc.freeze()
gc.enable()
