"""A run in one NetCDF file, from which it goes on bit for bit."""

import io
import json
import math
import os
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from qlecore import checks, potts
from qlecore.data.text import printable
from qlecore.files import netcdf
from qlecore.files.history import MAX_HISTORY_VALUES, History
from qlecore.files.source import PathOrBytes
from qlecore.files.target import Target
from qlecore.founders import Founders
from qlecore.model import MAX_LOCI, Model
from qlecore.population import MAX_GENOME_BYTES, Population, PopulationState

FORMAT = netcdf.Format(name="qle-run", noun="saved run", version=4)
# A run is written in the oldest version that can hold it, so that earlier releases can open it.
_TWO_ALLELES, _MORE_ALLELES, _CLONES = 2, 3, 4
MAX_NOTES_BYTES = 10_000_000

# Each variable's type and dimensions. Those that would be empty are left out of the file.
_VARIABLES = {
    "fields": ("f8", ("locus",)),
    "couplings": ("f8", ("locus", "other_locus")),
    "gaps": ("f8", ("gap",)),
    "genomes": ("u1", ("individual", "genome_byte")),
    "generator": ("u1", ("generator_byte",)),
    "history_times": ("f8", ("record",)),
    "history_means": ("f4", ("record", "locus")),
    "notes": ("u1", ("notes_byte",)),
    "clones": ("i4", ("individual",)),
    "founders": ("i1", ("founder", "locus")),
    "founder_shares": ("f8", ("founder",)),
    "founder_names": ("u1", ("names_byte",)),
}
_POTTS_VARIABLES = _VARIABLES | {
    "fields": ("f8", ("locus", "allele")),
    "couplings": ("f8", ("locus", "other_locus", "allele", "other_allele")),
    "mu": ("f8", ("allele", "other_allele")),  # if it is a matrix
    "history_means": ("f4", ("record", "locus", "allele")),
}
# Version 1 held these as 64-bit words, which R rounds and of which NetCDF takes one for missing.
_WORDS = ("genomes", "generator")
_REQUIRED = ("fields", "couplings", "genomes", "generator")
_RATES = ("mu", "r", "rho")


@dataclass(frozen=True, eq=False)
class SavedRun:
    """What `load_run` finds.

    Attributes:
        population: The `Population`, ready to go on.
        history: Its `History`, or None.
        notes: What was given to `save_run`.
        provenance: When the file was written, and with which versions.
    """

    population: Population[Any]
    history: History | None
    notes: dict[str, Any]
    provenance: dict[str, Any]


def save_run(
    target: Target,
    population: Population[Any],
    *,
    history: History | None = None,
    notes: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> None:
    """Write a run, whole or not at all.

    Args:
        target: A path, or a binary file object.
        population: It is left as it is.
        history: The allele means so far, or with a `potts.Model` the frequencies.
        notes: Anything of your own that JSON can hold.
        overwrite: Whether to replace an existing file.

    Raises:
        ValueError: The history or the notes cannot be stored.
        FileExistsError: The file exists, and `overwrite` is not set.

    >>> model = Model.ring(L=8, f=0.03, mu=0.01, r=1.0, rho=0.5)
    >>> population = Population(model, N=100, seed=1)
    >>> file = io.BytesIO()
    >>> save_run(file, population, notes={"title": "first try"})
    >>> run = load_run(file.getvalue())
    >>> population.evolve(10), run.population.evolve(10)
    (None, None)
    >>> np.array_equal(run.population.genomes(), population.genomes()), run.notes
    (True, {'title': 'first try'})
    """
    if not isinstance(population, Population):
        raise ValueError(f"population must be a Population, got {type(population).__name__}")
    state = population.snapshot()
    model = state.model
    is_potts = isinstance(model, potts.Model)
    rates = {name: getattr(model, name) for name in _RATES}
    arrays: dict[str, np.ndarray] = {
        **{name: getattr(model, name) for name in ("fields", "couplings", "gaps")},
        **{name: getattr(state, name).astype("<u8", copy=False).view("u1") for name in _WORDS},
        "notes": np.frombuffer(_encoded(notes), np.uint8),
    }
    if np.ndim(model.mu):
        arrays["mu"] = rates.pop("mu")
    if history is not None:
        _check_history(history, model.fields.shape)
        arrays |= {"history_times": history.times, "history_means": history.means}
    version, lineage = _MORE_ALLELES if is_potts else _TWO_ALLELES, {}
    if state.clones is not None:
        version, lineage = _CLONES, {"founder_count": state.founder_count, "potts": int(is_potts)}
        arrays["clones"] = state.clones.astype(np.int32)
    if founders := state.founders:
        names = _encoded({"names": founders.names} if founders.names else None)
        arrays |= {"founders": founders.genomes, "founder_shares": founders.shares}
        arrays["founder_names"] = np.frombuffer(names, np.uint8)
    attributes = {
        **replace(FORMAT, version=version).header(),
        **lineage,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        **rates,
        "circular": int(model.circular),
        "seed": state.seed,
        "scheme": state.scheme,
        "time": state.time,
        **({} if state.dt is None else {"dt": state.dt}),
    }
    layout = _POTTS_VARIABLES if is_potts else _VARIABLES
    variables = {name: (layout[name][1], array) for name, array in arrays.items() if array.size}
    netcdf.write_arrays(target, variables, attributes, overwrite=overwrite)


def load_run(
    source: PathOrBytes, *, name: str | None = None, max_bits: int | None = None
) -> SavedRun:
    """Read a saved run.

    Args:
        source: A path, or the file's bytes.
        name: What messages call the file.
        max_bits: Refuse a larger N·L before reading any array.

    Raises:
        FileFormatError: The file is no saved run, or is damaged, too new or too large.
    """
    limit = math.inf if max_bits is None else checks.integer("max_bits", max_bits, 1)
    stream, default_name = _opened(source)
    with stream, closing(netcdf.Reader(stream, printable(name or default_name), FORMAT)) as reader:
        _check_layout(reader, limit)
        arrays = reader.arrays()
    try:
        return _assembled(arrays, reader.attributes)
    except KeyError as error:
        reader.refuse(f"is damaged: it lacks {error}")
    except ValueError as error:
        reader.refuse(f"is damaged: {error}")


def _opened(source: PathOrBytes) -> tuple[BinaryIO, str]:
    if isinstance(source, bytes | bytearray | memoryview):
        return io.BytesIO(source), "the data"
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"source must be a path or bytes, got {type(source).__name__}")
    path = Path(source)
    if not path.is_file():
        problem = "is not a regular file" if path.exists() else "does not exist"
        raise FileNotFoundError(f"{path} {problem}")
    return path.open("rb"), str(path)


def _check_layout(reader: netcdf.Reader, max_bits: float) -> None:
    for name in _REQUIRED:
        if name not in reader.shapes:
            reader.refuse(f"is damaged: it lacks {name!r}")
    sizes: dict[str, int] = {}
    word_type = "u8" if reader.attributes["format_version"] == 1 else "u1"
    layout = _POTTS_VARIABLES if _is_potts(reader.attributes) else _VARIABLES
    for name, shape in reader.shapes.items():
        dtype, dimensions = layout.get(name, (None, ()))
        dtype = word_type if name in _WORDS else dtype
        if reader.types[name] != dtype or len(shape) != len(dimensions):
            reader.refuse(f"is damaged: {name[:60]!r} is not as a saved run has it")
        for dimension, size in zip(dimensions, shape, strict=True):
            if sizes.setdefault(dimension, size) != size:
                reader.refuse(f"is damaged: {name!r} does not fit the other arrays")
    N, L, values = sizes["individual"], sizes["locus"], math.prod(reader.shapes["fields"])
    for amount, limit, unit in (
        (L, MAX_LOCI, "loci"),
        (values, potts.MAX_SIZE, "for L × alleles"),
        (N * L, max_bits, f"for N·L (N = {N:,}, L = {L:,})"),
        (
            N * sizes["genome_byte"] * np.dtype(word_type).itemsize,
            MAX_GENOME_BYTES,
            "bytes of genomes",
        ),
        (values * sizes.get("record", 0), MAX_HISTORY_VALUES, "values of history"),
        (sizes.get("notes_byte", 0), MAX_NOTES_BYTES, "bytes of notes"),
        (sizes.get("names_byte", 0), MAX_NOTES_BYTES, "bytes of founders' names"),
    ):
        if amount > limit:
            reader.refuse(f"is too large: {amount:,} {unit}, where the limit is {limit:,}")


def _is_potts(attributes: Mapping[str, Any]) -> bool:
    return attributes["format_version"] == _MORE_ALLELES or attributes.get("potts") == 1


def _assembled(arrays: dict[str, np.ndarray], attributes: dict[str, Any]) -> SavedRun:
    """Build the run. What is left of the attributes is its provenance."""
    rest = dict(attributes)
    rates: dict[str, Any] = {
        name: arrays[name] if name in arrays else rest.pop(name) for name in _RATES
    }
    model = (potts.Model if _is_potts(attributes) else Model)(
        fields=arrays["fields"],
        couplings=arrays["couplings"],
        gaps=arrays.get("gaps", ()),
        circular=bool(checks.integer("circular", rest.pop("circular"), 0, 1)),
        **rates,
    )
    state = PopulationState(
        model=model,
        genomes=_as_words("genomes", arrays["genomes"]),
        generator=_as_words("generator", arrays["generator"]),
        dt=rest.pop("dt", None),
        **{name: rest.pop(name) for name in ("seed", "scheme", "time")},
    )
    if attributes["format_version"] >= _CLONES:
        del rest["potts"]
        clones, count = arrays["clones"].astype(np.uint64), rest.pop("founder_count")
        state = replace(state, clones=clones, founder_count=count, founders=_founders(arrays))
    history = None
    if "history_times" in arrays or "history_means" in arrays:
        history = History(arrays["history_times"], arrays["history_means"])
    notes = _decoded(arrays["notes"].tobytes()) if "notes" in arrays else {}
    del rest["checksum"]
    return SavedRun(Population.restore(state), history, notes, rest)


def _founders(arrays: dict[str, np.ndarray]) -> Founders | None:
    if "founders" not in arrays:
        return None
    genomes, names = arrays["founders"], []
    if "founder_names" in arrays:
        names = _decoded(arrays["founder_names"].tobytes())["names"]
        if not isinstance(names, list) or len(names) != len(genomes):
            raise ValueError("it does not have one name for each founder")
    return Founders(genomes, arrays["founder_shares"], tuple(map(str, names)))


def _as_words(name: str, array: np.ndarray) -> np.ndarray:
    if array.itemsize == 8:
        return array
    if array.shape[-1] % 8:
        raise ValueError(f"{name} must have a multiple of 8 bytes, got {array.shape[-1]}")
    return array.view("<u8").astype(np.uint64, copy=False)


def _check_history(history: History, shape: tuple[int, ...]) -> None:
    if not isinstance(history, History):
        raise ValueError(f"history must be a History, got {type(history).__name__}")
    if history.means.shape[1] != shape[0]:
        raise ValueError(
            f"history must have the population's {shape[0]} loci, got {history.means.shape[1]}"
        )
    if history.means.shape[1:] != shape:
        raise ValueError(
            f"history must have rows of shape {shape}, as `population.means()` has, "
            f"got {history.means.shape[1:]}"
        )


def _encoded(notes: Mapping[str, Any] | None) -> bytes:
    if notes is None:
        return b""
    if not isinstance(notes, Mapping):
        raise ValueError(f"notes must be a dict, got {type(notes).__name__}")
    try:
        text = json.dumps(dict(notes), allow_nan=False, separators=(",", ":"), default=_plain)
    except (TypeError, ValueError, RecursionError) as error:
        raise ValueError(f"notes must hold only what JSON can: {error}") from None
    checks.integer("the size of notes in bytes", len(text), 0, MAX_NOTES_BYTES)
    return text.encode()


def _plain(value: object) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"got {type(value).__name__}")


def _decoded(data: bytes) -> dict[str, Any]:
    def finite(text: str) -> float:
        if not math.isfinite(number := float(text)):
            raise ValueError
        return number

    try:
        notes = json.loads(data, parse_float=finite, parse_constant=finite)
    except (ValueError, RecursionError):
        notes = None
    if not isinstance(notes, dict):
        raise ValueError("its notes are not a JSON object")
    return notes
