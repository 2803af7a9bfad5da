"""Landscapes in NumPy's .npy and .npz files. Nothing is unpickled."""

import io
import math
import zipfile
from typing import Any

import numpy as np
from numpy.lib import format as npy

from qlecore.data.text import printable, quoted
from qlecore.errors import FileFormatError
from qlecore.files.landscapes.allele_columns import check_potts_size
from qlecore.files.landscapes.matrix import split_matrix
from qlecore.files.landscapes.pair_list import (
    MOST_CAUTION_LETTERS,
    assemble,
    find_base,
    is_circular,
)
from qlecore.files.source import Source

_KEYS = {"h": "fields", "J": "couplings"} | {
    key: key for key in ("fields", "couplings", "names", "positions", "length")
}


def is_numpy(data: bytes) -> bool:
    return data.startswith(npy.MAGIC_PREFIX) or (data.startswith(b"PK") and b".npy" in data[:300])


def read_landscape_numpy(source: Source, index_base: int | None) -> dict[str, Any]:
    """Return the arguments of a Landscape."""
    try:
        if source.data.startswith(npy.MAGIC_PREFIX):
            arrays = {"arr_0": _read_array(source, source.data)}
        else:
            arrays = _read_archive(source)
    except FileFormatError:
        raise
    except Exception:  # zipfile, zlib and NumPy's header parser each raise several kinds
        raise source.error("the NumPy file is damaged or cut off") from None
    if list(arrays) == ["arr_0"]:
        arrays = {"fields" if arrays["arr_0"].ndim == 1 else "couplings": arrays["arr_0"]}
    caution, shape = (arrays.pop(key, None) for key in ("caution", "chromosome_shape"))
    known = {_KEYS[key]: array for key, array in arrays.items() if key in _KEYS}
    unknown = ", ".join(quoted(key) for key in arrays if key not in _KEYS)
    if len(known) < len(arrays.keys() & _KEYS.keys()):
        raise source.error(
            "holds the same thing under two names (fields and h, or couplings and J)"
        )
    if not known.keys() & {"fields", "couplings"}:
        raise source.error(f"expected arrays named fields and couplings, found {unknown}")
    if unknown:
        source.note(f"ignored the array {unknown}")
    is_potts = "couplings" in known and known["couplings"].ndim == 4
    for key, array in known.items():
        if key != "names" and array.dtype.kind not in "fiu":
            raise source.error(f"{key} must hold real numbers, not {array.dtype}")
        if key != "couplings" and not (is_potts and key == "fields"):
            source.check_count(array.size, source.limits.loci, "loci")

    if is_potts:
        result = _potts_landscape(source, known.pop("couplings"), known.pop("fields", None))
    elif "couplings" in known:
        result = _couplings(source, known.pop("couplings").astype(float), index_base)
    else:
        result = {"couplings": np.zeros((known["fields"].size,) * 2), "fields": np.zeros(0)}
    if "fields" in known and result["fields"].any():
        raise source.error("both the diagonal of the couplings and an array hold fields")
    if caution is not None and caution.shape == ():
        result["caution"] = printable(str(caution)[:MOST_CAUTION_LETTERS])
    if shape is not None:
        result["circular"] = is_circular(source, str(shape))
    if "names" in known:
        names = known.pop("names").ravel().tolist()
        result["names"] = [
            n.decode(errors="replace") if type(n) is bytes else str(n) for n in names
        ]
    return result | {key: array.tolist() for key, array in known.items()}


def _potts_landscape(
    source: Source, couplings: np.ndarray, fields: np.ndarray | None
) -> dict[str, Any]:
    L, _, A, _ = couplings.shape
    if couplings.shape != (L, L, A, A) or (fields is not None and fields.shape != (L, A)):
        found = "" if fields is None else f" and {fields.shape}"
        raise source.error(
            "expected couplings of shape (L, L, A, A) and fields of shape (L, A), found "
            f"{couplings.shape}{found}"
        )
    check_potts_size(source, L, A)
    return {"fields": np.zeros((L, A)) if fields is None else fields, "couplings": couplings}


def _couplings(source: Source, array: np.ndarray, index_base: int | None) -> dict[str, Any]:
    if array.ndim == 2 and array.size:
        if array.shape[0] == array.shape[1]:
            source.check_count(len(array), source.limits.loci, "loci")
            return split_matrix(source, array)
        ends = array[:, :2]
        if array.shape[1] == 3 and ((ends >= 0) & (ends < 1e15) & (ends == ends.round())).all():
            pairs = ends.astype(np.int64)
            base = find_base(source, pairs, pairs[pairs[:, 0] == pairs[:, 1], 0], index_base)
            return assemble(source, pairs - base, array[:, 2], None)
    raise source.error(
        f"expected a square matrix or rows of i, j, value, found an array of shape {array.shape}"
    )


def _read_archive(source: Source) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        members = archive.infolist()
        source.check_count(len(members), 100, "arrays")
        unpacked = sum(member.file_size for member in members)
        source.check_count(unpacked, source.limits.unpacked_bytes, "bytes once unpacked")
        arrays = {}
        for member in members:
            # zipfile bounds what it unpacks only for these methods, and only in a sized read.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise source.error("the archive was not written by numpy.savez")
            with archive.open(member) as file:
                data = file.read(member.file_size)
            arrays[member.filename.removesuffix(".npy")] = _read_array(source, data)
    return arrays


def _read_array(source: Source, data: bytes) -> np.ndarray:
    """Return a view of the bytes; numpy.load would allocate whatever the header claims."""
    file = io.BytesIO(data)
    old = npy.read_magic(file) == (1, 0)
    shape, fortran, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise source.error("holds pickled objects, which are never loaded; save plain arrays")
    array = np.frombuffer(data, dtype, math.prod(shape), file.tell())
    return array.reshape(shape, order="F" if fortran else "C")
