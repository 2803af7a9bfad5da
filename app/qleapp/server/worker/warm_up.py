"""Work that the first visitor should not wait for."""

import panel as pn

from qleapp.classroom.board import Board
from qleapp.compiling.readiness import Readiness
from qleapp.dashboard.classroom.card import ClassCard
from qleapp.dashboard.dashboard import Dashboard
from qleapp.dashboard.host import Host
from qleapp.live.pictures import phase
from qleapp.live.settings import DEFAULTS
from qleapp.live.traces import TRACES


def warm_up(readiness: Readiness, *, has_class: bool = False) -> None:
    """Load all that the opening view and a class's card need, by opening them once."""
    pn.config.browser_info = False  # a model in every session, which nothing here reads
    phase.closure_lines(DEFAULTS.rho)
    host = Host(readiness=readiness)
    if has_class:
        host.teach(Board())
    dashboard = Dashboard(host=host)
    dashboard.__panel__()
    for view in dashboard.views.values():
        if view.key == ClassCard.key or (view.section == DEFAULTS.view and view.applies(DEFAULTS)):
            for plot in view.own_plots.values():
                # A chart takes a tenth of a second. One visitor hardly notices that when choosing
                # another trace, but it would hold up everyone in a class.
                if has_class or plot.name not in TRACES.keys() - {DEFAULTS.trace}:
                    plot.built(DEFAULTS)
    readiness.wait_for("sampling")  # a run shows generation 0 while the rest compiles
    dashboard.population()
    dashboard.close()
