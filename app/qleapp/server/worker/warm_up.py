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
    # A chart takes a tenth of a second. One visitor hardly notices that when choosing another
    # trace, but it would hold up everyone in a class.
    built_later = set() if has_class else TRACES.keys() - {DEFAULTS.trace}
    for view in dashboard.views.values():
        if view.key == ClassCard.key or (view.section == DEFAULTS.view and view.applies(DEFAULTS)):
            for plot in view.own_plots.values():
                if plot.name not in built_later:
                    plot.built(DEFAULTS)
    readiness.wait_for("sampling")  # a run shows generation 0 while the rest compiles
    dashboard.population()
    dashboard.close()
