"""Types and checks for code that takes either kind of model."""

from typing import TYPE_CHECKING, TypeVar

from qlecore import model as spin_model
from qlecore import moments as spin_moments
from qlecore.potts.model import Model
from qlecore.potts.moments import Moments

AnyModel = spin_model.Model | Model
AnyMoments = spin_moments.Moments | Moments

if TYPE_CHECKING:
    import typing_extensions

    # With a default, a plain `Population` in an annotation has two alleles.
    ModelKind = typing_extensions.TypeVar("ModelKind", bound=AnyModel, default=spin_model.Model)
else:
    ModelKind = TypeVar("ModelKind")


def check_same_genome(model: AnyModel, former: AnyModel) -> None:
    """Refuse a model that cannot take the place of another in mid-run."""
    if not isinstance(model, Model if isinstance(former, Model) else spin_model.Model):
        kind = "potts.Model" if isinstance(former, Model) else "Model"
        raise ValueError(f"model must be a {kind}, as the one before, got {model!r:.60}")
    for name in ("L", "alleles"):
        if getattr(model, name) != getattr(former, name):
            raise ValueError(
                f"model must have {name} = {getattr(former, name)}, got {getattr(model, name)}"
            )


def with_numbered_alleles(model: AnyModel) -> Model:
    """Return the same model as a `potts.Model`, which alone can have a matrix of mutation rates."""
    return model if isinstance(model, Model) else Model.from_two_alleles(model)


def with_usual_alphabet(model: AnyModel) -> AnyModel:
    """Return the same model with the signs ±1 if it has two alleles, and else as it is."""
    return model.to_two_alleles() if isinstance(model, Model) and model.alleles == 2 else model
