"""An estimate of the closure's error with its grounds, and the verdict in plain words."""

import math
from dataclasses import dataclass
from typing import Literal

TRUST_BELOW = 0.03
DISTRUST_ABOVE = 0.1

ORDER_3, MIXTURE, WINDOW = "order 3", "mixture", "window"
_IN_A_SENTENCE = {
    ORDER_3: "the closure of order 3",
    MIXTURE: "the mixture of Gaussians",
    WINDOW: "the window closure",
}
_WHAT_IT_SHOWS = {
    ORDER_3: "correlations among three loci matter",
    MIXTURE: "families of genomes compete",
    WINDOW: "correlations among several neighbouring loci matter",
}

Verdict = Literal["trust", "doubt", "distrust", "unknown"]
_HEADLINES = {
    "trust": "Trust the closure",
    "doubt": "Use the closure with care",
    "distrust": "Do not trust the closure",
    "unknown": "The closure cannot be checked here",
}


@dataclass(frozen=True)
class Check:
    """The ε of the closure against a finer one, named "order 3", "mixture" or "window".

    `error` is infinite if the finer one broke down and None if it was left out; `note` says why.
    """

    name: str
    error: float | None
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """How far equations 4 and 5 can be trusted, for an infinite population.

    Attributes:
        checks: A `Check` for each finer closure.
        breakdown: Its cause, if the closure itself breaks down.
        exact: There are no couplings and no correlations, so that the closure assumes nothing.
        blind: Every χ_i is near 0, where order 3 sees nothing, and no window stands in.
        as_one_domain: The ring was too long to check as it is, and was checked in a uniform state.
    """

    checks: tuple[Check, ...] = ()
    breakdown: str | None = None
    exact: bool = False
    blind: bool = False
    as_one_domain: bool = False

    @property
    def error(self) -> float:
        """The largest ε of the checks: infinite after a breakdown, NaN if none was made."""
        if self.breakdown:
            return math.inf
        return 0.0 if self.exact else max(self._errors().values(), default=math.nan)

    @property
    def verdict(self) -> Verdict:
        """Is "trust" up to TRUST_BELOW, "distrust" past DISTRUST_ABOVE and "doubt" between.

        A small estimate that is blind, or that rests on the mixture alone, also gives "doubt".
        """
        if math.isnan(self.error):
            return "unknown"
        if self.error > DISTRUST_ABOVE:
            return "distrust"
        return "doubt" if self.error > TRUST_BELOW or self._is_partial() else "trust"

    @property
    def headline(self) -> str:
        """The verdict in a few words, with no full stop."""
        return _HEADLINES[self.verdict]

    @property
    def reason(self) -> str:
        """The grounds for the verdict, in a sentence or two."""
        if self.breakdown:
            return f"It breaks down: {self.breakdown}."
        if self.exact:
            return "Without couplings the loci stay independent, and it is exact."
        errors = self._errors()
        if not errors:
            return "The genome is too long for the finer closures that would check it."
        name = max(errors, key=errors.__getitem__)
        finer, error = _IN_A_SENTENCE[name], errors[name]
        if math.isinf(error):
            return f"{finer[0].upper()}{finer[1:]} breaks down, a sign that {_WHAT_IT_SHOWS[name]}."
        if error > TRUST_BELOW:
            return f"It differs from {finer} by {_percent(error)}: {_WHAT_IT_SHOWS[name]}."
        agreement = f"It is within {_percent(max(error, 0.001))} of "
        if not self._is_partial():
            *others, last = (_IN_A_SENTENCE[each] for each in errors)
            return f"{agreement}{', '.join(others)} and {last}."
        gap = (
            "sees nothing while both alleles are equally common"
            if self.blind
            else "takes no genome this long"
        )
        return f"{agreement}{finer}, but order 3 {gap}, so the error may be larger."

    def _errors(self) -> dict[str, float]:
        return {check.name: check.error for check in self.checks if check.error is not None}

    def _is_partial(self) -> bool:
        return self.blind or list(self._errors()) == [MIXTURE]


def _percent(share: float) -> str:
    return f"{share:.1%}" if share < 0.095 else f"{share:.0%}"
