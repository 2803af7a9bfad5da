"""The two vocabularies. Frames are always in the paper's units, and the browser converts."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from qleapp.live.settings import Settings


class Quantity(NamedTuple):
    """One of the paper's quantities as a vocabulary shows it: `scale` times it, plus `offset`."""

    label: str
    symbol: str
    column: str  # in CSV
    scale: float = 1
    offset: float = 0

    def of(self, value: float) -> float:
        return self.scale * value + self.offset

    def between(self, first: float, second: float) -> tuple[float, float]:
        low, high = sorted((self.of(first), self.of(second)))
        return low, high


class Terms(NamedTuple):
    mean: Quantity  # χ_i
    correlation: Quantity  # χ_ij
    overlap: Quantity  # q
    by_distance: str
    # The paper's words, and what stands for them here.
    words: tuple[tuple[str, str], ...] = ()

    def say(self, text: str) -> str:
        """Return a text of ours, written in the paper's words, in this vocabulary."""
        return _reworded(text, self.words)


@lru_cache(maxsize=1024)
def _reworded(text: str, words: tuple[tuple[str, str], ...]) -> str:
    for theirs, ours in words:
        text = re.sub(theirs, ours, text)
    return text


_TERMS = {
    "paper": Terms(
        Quantity("Allele mean χᵢ", "χᵢ", "mean"),
        Quantity("Correlation χᵢⱼ", "χᵢⱼ", "correlation"),
        Quantity("Order q", "q", "overlap"),
        "Correlation χ(d)",
    ),
    "biology": Terms(
        Quantity("Allele frequency", "frequency", "frequency", 1 / 2, 1 / 2),
        Quantity("Disequilibrium D", "D", "D", 1 / 4),
        Quantity("Heterozygosity H", "H", "heterozygosity", -1 / 2, 1 / 2),
        "Disequilibrium D",
        (
            (r"^Closure\b", "Theory"),
            (r"\b([Tt]he) closure\b(?! of)", r"\1 theory"),
            (r"^ordered \(ferromagnetic\)", "selection wins"),
            (r"^disordered \(paramagnetic\)", "mutation wins"),
            (r"^ordered, but", "selection wins, but"),
            (r"^Allele means", "Allele frequencies"),
            (r"^Order against", "Heterozygosity against"),
            (r"^Correlation against", "Linkage disequilibrium against"),
            (r"^Correlations$", "Disequilibrium"),
            (r"^Correlation matrix$", "Disequilibrium matrix"),
            (r"(imulated) correlations", r"\1 disequilibria"),
            (r"^Domains$", "Alleles"),
            (r"χᵢ(?!ⱼ)", "frequencies"),
        ),
    ),
}


def terms_of(settings: Settings) -> Terms:
    return _TERMS[settings.terms]


def rounded(value: float | None, digits: int) -> str:
    if value is None or not math.isfinite(value):
        return "–"
    return f"{float(f'{value:.{digits}g}'):,.10g}"
