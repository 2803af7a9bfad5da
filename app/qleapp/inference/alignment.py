"""From files and options to ranked pairs, with all the letters of an alignment."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import qlecore as qle
from qleapp.inference.options import OPTIONS, flag_of
from qleapp.inference.request import File, Request
from qlecore import checks
from qlecore.inference import METHODS
from qlecore.inference.potts.from_alignment import checked_rates
from qlecore.inference.potts.sample import checked_identity

_OF_READING = ("max_missing", "alphabet", "counts", "depth")
_OF_INFERRING = ("mu", "r", "rho", "N", "circular", "method")


class AlignmentRequest:
    """The `request`'s options that were `given` by the user, since the defaults differ here."""

    def __init__(
        self,
        request: Request,
        given: Collection[str],
        *,
        identity: float | str | None,
        separation: int | None,
    ) -> None:
        self._request, self._given = request, given
        self._own: dict[str, Any] = {"identity": identity, "separation": separation}

    def check(self) -> None:
        """Refuse bad options, which should not wait for a large file to be read."""
        request = self._request
        for name, option in OPTIONS.items():
            if name not in (*_OF_READING, *_OF_INFERRING, "mutation_matrix") and (
                getattr(request, name) != option.default
            ):
                raise ValueError(f"{flag_of(name)} has no use with --all-alleles")
        checks.choice("the method for --all-alleles", request.method or "closure", METHODS)
        if request.mutation_matrix and request.mu is not None:
            raise ValueError("give either --mu or --mutation-matrix")
        checked_rates(mu=request.mutation_matrix or request.mu, r=request.r, rho=request.rho)
        checked_identity(self._own["identity"])
        request.check_values()

    def read(self, files: Sequence[File]) -> "qle.Alignment":
        sources: list[Any] = [file.content for file in files]
        return qle.read_alignment(sources, name=[f.name for f in files], **self._pick(_OF_READING))

    def infer(
        self, alignment: "qle.Alignment", progress: Callable[[int, int], object]
    ) -> "qle.AlignmentInference":
        options = self._pick(_OF_INFERRING) | self._own
        if matrix := self._request.mutation_matrix:
            options["mu"] = qle.read_mutation_matrix(
                matrix.content, alignment.alleles, name=matrix.name
            )
        return qle.infer_from_alignment(alignment, **options, progress=progress)

    def _pick(self, names: Sequence[str]) -> dict[str, Any]:
        return {name: getattr(self._request, name) for name in names if name in self._given}
