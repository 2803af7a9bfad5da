"""The manual's site, for `make docs`.

Its source is the repository's root, so that a link works alike in the site and in plain Markdown.
"""

import re
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
from nbclient import NotebookClient
from pygments.lexers import TextLexer
from traitlets.config import Config

from qlecore import __version__

project = "Evolving genomes"
release = __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_external_toc"]

external_toc_path = "docs/site/contents.yml"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**", "examples/*.ipynb"]
exclude_patterns = [".*", "build", "node_modules", "**/.ipynb_checkpoints"]
myst_heading_anchors = 3

nb_execution_mode = "off"  # see _run_notebook
nb_output_stderr = "remove"
# HoloViews adds outputs that only Jupyter reads; the plots themselves are HTML.
suppress_warnings = ["mystnb.unknown_mime_type"]

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # a browser refuses to fetch them from files
html_static_path = ["site.css"]
html_css_files = ["site.css"]

_PANEL_STYLE = r'"url":"https://cdn\.holoviz\.org/[^"]+\.css[^"]*"'


def _as_prose(app: Any, what: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    """Keep Sphinx from reading |z| as a substitution, or a property's first words as its type."""
    if what in ("property", "attribute") and lines:
        lines[0] = lines[0].replace(": ", " – ")
    lines[:] = [re.sub(r"\|(\S+)\|", r"\\|\1\\|", line) for line in lines]


def _run_notebook(app: Any, page: str, source: list[str]) -> None:
    """Fill in a tutorial's outputs. MyST-NB would do so over an unencrypted TCP port."""
    # The dashboard's output lives only as long as its kernel.
    if not page.startswith("examples/") or page == "examples/dashboard" or "quick" in app.tags:
        return
    notebook = nbformat.reads(source[0], as_version=4)
    with TemporaryDirectory() as folder:
        config = Config({"KernelManager": {"transport": "ipc", "ip": f"{folder}/kernel"}})
        NotebookClient(notebook, config=config, timeout=600).execute(cwd=folder)
    source[0] = nbformat.writes(notebook)


def _stay_offline(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Even inline, a plot asks Panel's host for style sheets, which these plots do not need."""
    if "body" in context:
        context["body"] = re.sub(_PANEL_STYLE, '"url":"data:text/css,"', context["body"])


def setup(app: Any) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("autodoc-process-docstring", _as_prose, priority=400)  # before napoleon
    app.connect("html-page-context", _stay_offline)
    app.connect("source-read", _run_notebook)
