"""What an inference found as rows of text, alike in the terminal, a report and the dashboard."""

import qlecore as qle

_SITE = "site (+ allele)"
PAIR_HEADERS = (_SITE, _SITE, "coupling", "error", "95% interval", "z", "regularised")


def pair_rows(result: "qle.Inference", count: int) -> list[tuple[str, ...]]:
    return [
        (
            f"{pair.name_i} ({pair.plus_i})",
            f"{pair.name_j} ({pair.plus_j})",
            *_estimate(pair.coupling, pair.error, pair.low, pair.high),
            _starred(pair.z, result.significant[pair.i, pair.j]),
            f"{pair.regularised:+.3g}",
        )
        for pair in result.pairs(count)
    ]


def _estimate(value: float, error: float, low: float, high: float) -> tuple[str, ...]:
    return f"{value:+.3g}", f"{error:.2g}", f"{low:+.3g} to {high:+.3g}"


def _starred(z: float, significant: bool) -> str:
    return f"{z:+.1f}" + (" *" if significant else "")
