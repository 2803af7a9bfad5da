"""The manual's pages, and the code in them."""

import re
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[3]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


class Block(NamedTuple):
    language: str
    code: str
    before: str  # the paragraph that leads up to it, if there is one
    excuse: str | None  # why it is not run


def blocks(text):
    tokens = MarkdownIt().parse(text)
    for at, token in enumerate(tokens):
        if token.type in ("fence", "code_block"):
            before = tokens[at - 2].content if tokens[at - 1].type == "paragraph_close" else ""
            after = "".join(t.content for t in tokens[at + 1 : at + 2] if t.type == "html_block")
            excuse = re.match(r"<!-- Not run by the tests: (.{10,}) -->", after)
            yield Block(token.info, token.content, before, excuse and excuse[1])


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def examples(name, language):
    return [block.code for block in blocks(page(name)) if block.language == language]


def commands(code):
    """Return a shell block's commands, without comments."""
    lines = (
        re.sub(r"(^|\s)#.*", "", line).strip() for line in code.replace("\\\n", "").split("\n")
    )
    return [line for line in lines if line]


def inline_code(text):
    spans = (child for token in MarkdownIt().parse(text) for child in token.children or ())
    return [span.content for span in spans if span.type == "code_inline"]
