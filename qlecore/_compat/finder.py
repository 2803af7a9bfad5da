"""Makes all that `former.py` lists importable, so that no other module need know of it."""

import importlib
import pkgutil
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from qlecore._compat.former import MODULES, NAMES

# A moved module is still an attribute of the package that held it.
_WITH_FORMER_NAMES = {*NAMES, *(path.rpartition(".")[0] for path in MODULES)}


class _Finder:
    def find_spec(
        self, path: str, folders: Sequence[str] | None, _target: object = None
    ) -> ModuleSpec | None:
        if path in MODULES:
            return ModuleSpec(path, _AliasLoader())  # type: ignore[arg-type]
        spec = PathFinder.find_spec(path, folders) if path in _WITH_FORMER_NAMES else None
        if spec and spec.origin:
            spec.loader = _NameAddingLoader(path, spec.origin)
        return spec


class _AliasLoader:
    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MODULES[module.__name__])


class _NameAddingLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _add_former_names(module)


def _add_former_names(module: ModuleType) -> None:
    path, own = module.__name__, vars(module).get("__getattr__")

    def find(name: str) -> Any:
        if place := NAMES.get(path, {}).get(name) or MODULES.get(f"{path}.{name}"):
            return pkgutil.resolve_name(place)
        if own:
            return own(name)
        raise AttributeError(f"module {path!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = find


def install(package: str) -> None:
    """Call this last in the top package, which is loaded before the finder can act on it."""
    sys.meta_path.insert(0, _Finder())
    _add_former_names(sys.modules[package])
