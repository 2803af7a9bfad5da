"""The two vocabularies. Frames are always in the paper's units, and the browser converts."""

import math
import re
from functools import cache, lru_cache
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
    # With more alleles, off the ring: one entry of C_ij, and the size of the whole block.
    entry: Quantity | None = None
    block: Quantity | None = None
    # With more alleles, a class pools the first one as if it were +, and the others as −.
    first_allele: Quantity | None = None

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
    if settings.has_more_alleles:
        return _with_more_alleles(settings.terms, settings.alleles)
    return _TERMS[settings.terms]


@cache
def _with_more_alleles(name: str, A: int) -> Terms:
    """Frames then hold frequencies for χ_i, and `potts.Moments.agreement` for χ_ij on the ring."""
    terms, frequency = _TERMS[name], Quantity("Allele frequency", "frequency", "frequency")
    words = (*terms.words, (r"^Allele means", "Allele frequencies"))
    symbol, column = ("Cᵢⱼ", "covariance") if name == "paper" else ("D", "D")
    terms = terms._replace(
        mean=frequency,
        words=words,
        entry=Quantity(symbol, symbol, column),
        block=Quantity(f"Size of {symbol}", symbol, f"{column}_norm"),
        first_allele=Quantity("Frequency of the first allele", "", "frequency", 1 / 2, 1 / 2),
    )
    if name == "paper":
        return terms
    return terms._replace(
        correlation=terms.correlation._replace(scale=(A - 1) / A**2),
        overlap=terms.overlap._replace(scale=1 / A - 1, offset=1 - 1 / A),
        by_distance="D of like alleles",
    )


def means_range(settings: Settings, margin: float) -> tuple[float, float]:
    """Return the whole range of allele means, with a margin in units of χ_i."""
    lowest = settings.alphabet.lowest_mean
    margin *= (1 - lowest) / 2
    return terms_of(settings).mean.between(lowest - margin, 1 + margin)


def rounded(value: float | None, digits: int) -> str:
    if value is None or not math.isfinite(value):
        return "–"
    return f"{float(f'{value:.{digits}g}'):,.10g}"
