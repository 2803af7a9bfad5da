"""HTML pages with plots that need no other file and no network."""

from importlib import resources
from typing import Any

import jinja2
from bokeh.embed import components
from bokeh.resources import Resources


def render(package: str, plots: Any, **values: Any) -> str:
    """Fill a package's `page.html`. Its `divs` come in the shape of `plots`, a list or a dict."""
    script, divs = components(plots) if plots else ("", plots)  # Bokeh refuses to embed nothing.
    files = resources.files(package)
    template = jinja2.Template(files.joinpath("page.html").read_text("utf-8"), autoescape=True)
    # Not `render_js`, which also links the files of any Panel model that has been imported.
    bokeh = Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw
    css = files.joinpath("page.css").read_text("utf-8")
    return template.render(divs=divs, script=script, bokeh=bokeh, css=css, **values)
