"""Markdown to HTML for lessons and help: text, emphasis, lists, links and $math$, nothing else."""

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

# Raw HTML stays text, and an image would be a request to some other host.
_MARKDOWN = (
    MarkdownIt("commonmark", {"html": False})
    .disable("image")
    .use(dollarmath_plugin, allow_labels=False)
)


def to_html(text: str) -> str:
    return _MARKDOWN.render(text)
