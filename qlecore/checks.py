"""Argument checks whose messages name the parameter, the value and the allowed range."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qlecore.arrays import Floats

_NUMBERS = (float, int, Real)  # the abstract class last, as it is slow to ask


def _describe(low: float, high: float, *, above: bool = False) -> str:
    lower, upper = (
        f"{bound:,}" if isinstance(bound, int) else f"{bound:g}" for bound in (low, high)
    )
    if math.isinf(high):
        if math.isinf(low):
            return "that is finite"
        return f"above {lower}" if above else f"of at least {lower}"
    return f"above {lower} and at most {upper}" if above else f"from {lower} to {upper}"


def _plain(value: Any) -> Any:
    """NumPy's narrow scalars overflow when compared with a wide bound."""
    return value.item() if isinstance(value, np.generic) else value


def _shown(value: object) -> str:
    return repr(_plain(value))[:60]


def _within(value: Any, low: float, high: float) -> bool:
    value = _plain(value)
    is_number = isinstance(value, _NUMBERS) and not isinstance(value, bool)
    return is_number and low <= value <= high and -1e308 <= value <= 1e308


def number(
    name: str, value: float, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """Return a finite float in [low, high], or in (low, high] with `above`."""
    if not _within(value, low, high) or (above and value == low):
        allowed = _describe(low, high, above=above)
        raise ValueError(f"{name} must be a number {allowed}, got {_shown(value)}")
    return float(value)


def integer(name: str, value: float, low: float = 0, high: float = math.inf) -> int:
    """Return an int in [low, high]; whole floats such as 1e4 count."""
    if not (_within(value, low, high) and value == int(value)):
        allowed = _describe(low, high)
        raise ValueError(f"{name} must be a whole number {allowed}, got {_shown(value)}")
    return int(value)


def flag(name: str, value: bool) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {_shown(value)}")
    return bool(value)


def choice(name: str, value: str, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(repr(option) for option in options)
        raise ValueError(f"{name} must be one of {listed}, got {_shown(value)}")
    return value


def array(name: str, value: ArrayLike, shape: tuple[int, ...] | None = None) -> Floats:
    """Return a read-only, C-ordered float64 copy with finite entries."""
    try:
        if np.iscomplexobj(value):
            raise TypeError
        result = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of real numbers, got {_shown(value)}") from None
    if shape is not None and result.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, got {result.shape}")
    if not np.isfinite(result).all():
        raise ValueError(f"{name} must hold finite numbers, got {result[~np.isfinite(result)][0]}")
    result.flags.writeable = False
    return result


def fits(what: str, size: int, most: int, needed_bytes: float) -> None:
    """Refuse a size past its limit, and say what memory it would take."""
    if size > most:
        scale, unit = (1e9, "GB") if needed_bytes >= 1e9 else (1e6, "MB")
        amount = float(f"{needed_bytes / scale:.3g}")
        raise ValueError(
            f"{what} must be at most {most:,}, got {size:,}, "
            f"which would need {amount:,g} {unit} of memory"
        )


def start_means(start: ArrayLike, L: int) -> Floats:
    """Return the (L,) allele means that `start` stands for: one χ for all loci, or one each."""
    means = array("start", start)
    if means.shape not in ((), (L,)):
        raise ValueError(f"start must be one number or have shape ({L},), got {means.shape}")
    if (np.abs(means) > 1).any():
        raise ValueError(f"start must lie from -1 to 1, got {means.flat[np.abs(means).argmax()]}")
    return np.broadcast_to(means, (L,)).copy()
