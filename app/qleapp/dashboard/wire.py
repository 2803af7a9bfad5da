"""The binary packet that answers each poll. `browser/packets.js` is its other reader.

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
_DTYPES = {np.dtype(name): name for name in ("float32", "int8", "uint8")}


def encode(content: Mapping[str, Any]) -> bytes:
    body = bytearray()

    def pointer(array: Any) -> Any:
        if isinstance(array, np.generic) or array.dtype.kind == "U":
            return array.tolist()
        dtype = _DTYPES.get(array.dtype, "float64")
        offset = len(body)
        body.extend(np.asarray(array, dtype=dtype).tobytes())
        body.extend(bytes(-len(body) % 8))
        return {"$": [dtype, offset, array.shape]}

    options: dict[str, Any] = {"allow_nan": False, "check_circular": False}
    text = json.dumps(content, default=pointer, separators=(",", ":"), **options).encode()
    text += b" " * (-(4 + len(text)) % 8)
    return struct.pack("<I", len(text)) + text + body


def header(packet: bytes) -> dict[str, Any]:
    """Return a packet's content, with pointers in place of its arrays."""
    return json.loads(packet[4 : _start_of_arrays(packet)])


def _start_of_arrays(packet: bytes) -> int:
    return 4 + struct.unpack_from("<I", packet)[0]


def decode(packet: bytes) -> dict[str, Any]:
    start = _start_of_arrays(packet)

    def follow(value: dict[str, Any]) -> Any:
        if "$" not in value:
            return value
        dtype, offset, shape = value["$"]
        return np.frombuffer(packet, dtype, math.prod(shape), start + offset).reshape(shape)

    return json.loads(packet[4:start], object_hook=follow)
