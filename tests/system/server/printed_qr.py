"""Turns a printed QR code back into its modules, as a camera would see them."""

import re

import segno

_HALVES = {" ": (False, False), "▀": (True, False), "▄": (False, True)}
_IS_LIGHT = {"97": True, "40": False}


def light_modules(link):
    return [[not dark for dark in row] for row in segno.make(link, micro=False).matrix_iter()]


def scan(printed, *, light_theme=False):
    """Return the rows below the class's link, with True for a light module."""
    below = printed.replace("\r", "").partition("For the class:")[2].split("\n")[2:]
    lines = [_cells(line, light_theme) for line in below[: below.index("")]]
    rows = [[cell[half] for cell in line] for line in lines for half in (0, 1)]
    return rows[: len(rows[0])]


def _cells(line, light_theme):
    """Whether the upper and the lower half of each character is light."""
    cells, ink, paper = [], not light_theme, light_theme
    for colour, character in re.findall(r"\x1b\[(\d+)m|(.)", line):
        if character:
            inked = _HALVES.get(character, (True, True))
            cells.append(tuple(ink if half else paper for half in inked))
        elif colour == "0":
            ink, paper = not light_theme, light_theme
        elif colour == "97":
            ink = _IS_LIGHT[colour]
        else:
            paper = _IS_LIGHT[colour]
    return cells
