"""Keeps the import paths of release 0.1 working, each as another name of the module that moved."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "calls": "sequences.calls",
    "fasta": "sequences.fasta",
    "genomes": "sequences.writing",
    "genotype_layout": "sequences.genotype_layout",
    "genotype_table": "sequences.genotype_table",
    "landscape_numpy": "landscapes.numpy_files",
    "landscape_text": "landscapes.text",
    "matrix": "landscapes.matrix",
    "pair_list": "landscapes.pair_list",
    "sites": "sequences.sites",
    "spreadsheet": "tables.spreadsheet",
    "table": "tables.delimited",
    "vcf": "sequences.vcf",
}


def moved_module(name: str) -> ModuleType:
    if name not in _MOVED:
        raise AttributeError(f"module {__package__!r} has no attribute {name!r}")
    return importlib.import_module(f"{__package__}.{_MOVED[name]}")


class _Importer:
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        package, _dot, last = name.rpartition(".")
        if package == __package__ and last in _MOVED:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = moved_module(module.__name__.rpartition(".")[2])


def install() -> None:
    sys.meta_path.append(_Importer())
