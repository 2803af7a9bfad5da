"""Scripts, styles and fonts, each compressed once and then served from memory."""

import asyncio
import gzip
import hashlib
import mimetypes
import re
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from bokeh.settings import settings
from tornado.web import StaticFileHandler

from qleapp.dashboard import BROWSER, ICON, PANEL_FILES, TITLE
from qleapp.server.entrance import PAGES

PANEL_URL = "static/extensions/panel/"

_FOLDERS = {PANEL_URL: PANEL_FILES, "static/": Path(settings.bokehjs_path())}
_OWN_FILES = {
    "boot": PAGES / "boot.js",
    "bokehjs": BROWSER / "plotting" / "bokehjs.js",
    "reconnect": BROWSER / "connection" / "reconnect.js",
    "icon": ICON,
}

# The system's table may be wrong (Windows) or lack these, and browsers are strict about them.
_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".mjs": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
    ".woff": "font/woff",
    ".woff2": "font/woff2",
}
_LARGE_BYTES = 100_000  # slow enough to compress that it takes a thread
_KEEP_FOR_GOOD = "public, max-age=31536000, immutable"
_KEEP_BRIEFLY = "public, max-age=60"


class _Asset(NamedTuple):
    body: bytes
    gzipped: bool
    etag: str


@lru_cache(maxsize=256)
def _load(path: Path, modified: int, *, compress: bool) -> _Asset:
    """`modified` is there for the cache, so that an edited file is read again."""
    body = path.read_bytes()
    packed = gzip.compress(body, compresslevel=6, mtime=0) if compress else body
    gzipped = len(packed) < 0.95 * len(body)
    body = packed if gzipped else body
    return _Asset(body, gzipped, f'"{hashlib.sha256(body).hexdigest()[:24]}"')


class _Files(StaticFileHandler):
    """Tornado finds and checks the file; this sends it."""

    async def get(self, path: str, include_body: bool = True) -> None:
        self.path = self.parse_url_path(path)
        found = self.validate_absolute_path(self.root, self.get_absolute_path(self.root, self.path))
        if found is None:
            return
        file = Path(found)
        compress = "gzip" in self.request.headers.get("Accept-Encoding", "")
        status = file.stat()
        load = partial(_load, file, status.st_mtime_ns, compress=compress)
        if status.st_size < _LARGE_BYTES:
            asset = load()
        else:
            # One at a time, so that a class arriving together waits for the same cached copy.
            async with self.settings.setdefault("asset_lock", asyncio.Lock()):
                asset = await asyncio.to_thread(load)

        versioned = "v" in self.request.query_arguments
        self.set_header("Cache-Control", _KEEP_FOR_GOOD if versioned else _KEEP_BRIEFLY)
        self.set_header("Etag", asset.etag)
        if self.check_etag_header():
            self.set_status(304)
            return
        content_type = _TYPES.get(file.suffix) or mimetypes.guess_type(file)[0]
        self.set_header("Content-Type", content_type or "application/octet-stream")
        if asset.gzipped:
            self.set_header("Content-Encoding", "gzip")
        self.write(asset.body)


def asset_routes(prefix: str) -> list[Any]:
    """Tornado routes for every file that a page may ask for."""
    base = re.escape(f"{prefix}/")
    own = {f"static/qle/({re.escape(file.name)})": file.parent for file in _OWN_FILES.values()}
    patterns = own | {f"{url}(.*)": folder for url, folder in _FOLDERS.items()}
    return [(base + pattern, _Files, {"path": str(folder)}) for pattern, folder in patterns.items()]


def page_files() -> dict[str, Any]:
    """Return the page's title and the addresses of its files."""

    def address(url: str, file: Path) -> str:
        _load(file.absolute(), file.stat().st_mtime_ns, compress=True)  # before a class asks
        return f"{url}?v={hashlib.sha256(file.read_bytes()).hexdigest()[:12]}"

    shims = next(PANEL_FILES.glob("bundled/reactiveesm/**/es-module-shims.min.js"))
    libraries = [
        (PANEL_URL, shims.relative_to(PANEL_FILES).as_posix()),
        ("static/", "js/bokeh.min.js"),
        ("static/", "js/bokeh-widgets.min.js"),
        ("static/", "js/bokeh-tables.min.js"),
        (PANEL_URL, "panel.min.js"),
    ]
    return {
        "title": TITLE,
        "scripts": [address(url + quote(name), _FOLDERS[url] / name) for url, name in libraries],
        **{key: address(f"static/qle/{file.name}", file) for key, file in _OWN_FILES.items()},
    }
