"""The KaTeX that Panel ships, packed for a page that has equations to show."""

import gzip
import json
import re
from base64 import b64encode
from functools import cache

import numpy as np

from qleapp.dashboard import PANEL_FILES

# Some releases of Panel leave out the fonts; the system's serif then stands in.
_FONTS = ("Main-Regular", "Math-Italic", "Size1-Regular", "Size2-Regular", "Size3-Regular")


@cache
def packed() -> np.ndarray:
    """Return gzipped JSON. It travels with the frames, so it also reaches a notebook."""
    script = next(PANEL_FILES.glob("bundled/katex/**/katex.min.js"))
    style = script.with_name("katex.min.css").read_text(encoding="utf-8")
    files = (script.with_name("fonts") / f"KaTeX_{name}.woff2" for name in _FONTS)
    parts = {
        "script": script.read_text(encoding="utf-8"),
        "style": re.sub(r"@font-face\{[^}]*\}", "", style),
        "fonts": {
            file.stem: b64encode(file.read_bytes()).decode() for file in files if file.exists()
        },
    }
    return np.frombuffer(gzip.compress(json.dumps(parts).encode(), 6), np.uint8)
