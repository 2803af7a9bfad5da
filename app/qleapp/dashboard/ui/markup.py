"""Markdown to HTML for lessons and help: text, emphasis, lists, links and $math$, nothing else."""

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

# Raw HTML stays text, and an image would be a request to some other host.
_MARKDOWN = (
    MarkdownIt("commonmark", {"html": False})
    .disable("image")
    .use(dollarmath_plugin, allow_labels=False)
)
# A choice such as "2*3*4" or "$5 or $10" is no Markdown and no equation, and stays as it is.
_MATH_ALONE = MarkdownIt("zero").use(
    dollarmath_plugin, allow_labels=False, allow_space=False, allow_digits=False
)


def with_math(text: str) -> str:
    """Return one line of plain text as HTML, with only its equations marked up."""
    return _MATH_ALONE.renderInline(text)


def to_html(text: str) -> str:
    return _MARKDOWN.render(text)
