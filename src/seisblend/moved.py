"""Released import paths whose modules now live elsewhere. Each old path gives the very same module."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast

# A package takes its modules with it.
MOVED = {
    "seisblend.qc.estimate": "seisblend.qc.snr",
    "seisblend.survey.blend": "seisblend.tasks.blend",
    "seisblend.survey.compare": "seisblend.tasks.compare",
    "seisblend.survey.gather": "seisblend.survey.gathers.gather",
    "seisblend.survey.job": "seisblend.jobs",
    "seisblend.survey.migration": "seisblend.tasks.migration",
}


class _Forwarder:
    """A finder and a loader. Their base classes are slow to import, and would add nothing."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        for old, new in MOVED.items():
            if f"{name}.".startswith(f"{old}."):
                return ModuleSpec(name, cast(Any, self), loader_state=new + name.removeprefix(old))
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def keep_released_paths() -> None:
    """Go before Python's own finders, which would load a moved package's modules a second time."""
    sys.meta_path.insert(0, _Forwarder())
