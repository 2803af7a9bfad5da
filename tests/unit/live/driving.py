"""Runs without threads or a page."""

from qleapp.limits import Limits
from qleapp.live.links import read_query
from qleapp.live.run.controller import Controller
from qleapp.live.run.follower import Goal
from qleapp.live.run.paths import Paths
from qleapp.live.scheduling.admission import Admission


def controller_for(query="", **limits):
    """Return a controller on the run of a link. What it tells the visitor is in `.told`."""
    told = []
    admission = Admission(Limits(**limits))
    admission.enter("visitor", 0)
    controller = Controller(admission, "visitor", tell=told.append)
    controller.open(*read_query(query))
    controller.told = told
    return controller


def play(controller, generations, stride=5):
    for done in range(0, generations, stride):
        controller.run.advance(min(stride, generations - done))
    return controller.run


def new_follower(kind=Paths):
    return kind(Admission(Limits()))


def followed(run, follower=None):
    """Bring a theory level with the run, by default a new band, and return it."""
    follower = follower or new_follower()
    list(follower.steps(Goal(run.script, run.averaged_since, run.generation)))
    return follower


def rewind(controller, generation):
    controller.rewind(generation)
    while controller.run.seeking is not None:
        controller.run.seek(64)
    return controller.run


def with_changes(query="N=300&L=20&seed=4"):
    """Return a controller whose run has met every kind of change, some at one generation."""
    controller = controller_for(query)
    controller.set({"rho": 0.3})
    for values in ({"mu": 0.02}, {"N": 120}, {"f": 0.05, "coupling_sd": 0.03, "r": 2}):
        play(controller, 130, stride=7)
        controller.set(values)
    controller.set({"N": 50})
    controller.set({"N": 200, "mu": 1e-5})
    play(controller, 45)
    return controller
