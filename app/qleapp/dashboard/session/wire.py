"""The binary packet that answers each poll. `packets.js` is its other reader.

Four bytes give the length of a JSON header, which is followed by the arrays that it points to as
`{"$": [dtype, offset, shape]}`. Every array starts on a multiple of eight bytes.
"""

import json
import math
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

# Any other type travels as float64.
_DTYPES = {np.dtype(name): name for name in ("float64", "float32", "int8", "uint8")}


def encode(content: Mapping[str, Any]) -> bytes:
    body = bytearray()

    def pointer(array: Any) -> Any:
        if type(array) is not np.ndarray or (dtype := _DTYPES.get(array.dtype)) is None:
            if isinstance(array, np.generic) or array.dtype.kind == "U":
                return array.tolist()
            array, dtype = np.asarray(array, dtype=float), "float64"
        offset = len(body)
        body.extend(array.tobytes() + bytes(-array.nbytes % 8))
        return {"$": (dtype, offset, array.shape)}

    encoder = json.JSONEncoder(
        default=pointer, separators=(",", ":"), allow_nan=False, check_circular=False
    )
    text = encoder.encode(content).encode()
    text += b" " * (-(4 + len(text)) % 8)
    return struct.pack("<I", len(text)) + text + body


def decode(packet: bytes, *, arrays: bool = True) -> dict[str, Any]:
    """Return a packet's content. Without `arrays`, the pointers stay in their place."""
    start = 4 + struct.unpack_from("<I", packet)[0]

    def follow(value: dict[str, Any]) -> Any:
        if "$" not in value:
            return value
        dtype, offset, shape = value["$"]
        return np.frombuffer(packet, dtype, math.prod(shape), start + offset).reshape(shape)

    return json.loads(packet[4:start].decode(), object_hook=follow if arrays else None)
