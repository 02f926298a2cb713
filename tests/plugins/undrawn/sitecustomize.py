"""Blank figures, for tests that do not look at them: drawing is a quarter of a small command."""

import sys
from importlib.machinery import PathFinder
from types import SimpleNamespace


class Undrawn:
    @staticmethod
    def find_spec(name, path, target=None):
        if name != "nax_sweep.report.layout":
            return None
        spec = PathFinder.find_spec(name, path)
        load = spec.loader.exec_module

        def exec_module(module):
            load(module)
            module.draw = lambda *_: SimpleNamespace(png=lambda: b"png")

        spec.loader.exec_module = exec_module
        return spec


sys.meta_path.insert(0, Undrawn)
