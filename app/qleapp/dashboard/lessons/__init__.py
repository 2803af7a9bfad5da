"""Lessons, presets, the tour and the glossary. Their text is in `content/`."""
