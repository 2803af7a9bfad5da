"""What each card's question mark says: Markdown, with $…$ for equations."""

from pathlib import Path


def help_text(name: str) -> str:
    return Path(__file__).with_name(f"{name}.md").read_text(encoding="utf-8")
