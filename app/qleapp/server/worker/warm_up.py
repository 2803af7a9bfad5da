"""Work that the first visitor should not wait for."""

import panel as pn

from qleapp.compiling.readiness import Readiness
from qleapp.dashboard.dashboard import Dashboard
from qleapp.dashboard.host import Host
from qleapp.live.pictures import phase
from qleapp.live.settings import DEFAULTS


def warm_up(readiness: Readiness) -> None:
    """Load all that the opening view needs, by opening it once."""
    pn.config.browser_info = False  # a model in every session, which nothing here reads
    phase.closure_lines(DEFAULTS.rho)
    dashboard = Dashboard(host=Host(readiness=readiness))
    dashboard.__panel__()
    for view in dashboard.views.values():
        if view.section == DEFAULTS.view and view.applies(DEFAULTS):
            for plot in view.own_plots.values():
                plot.built(DEFAULTS)
    readiness.wait_for("sampling")  # a run shows generation 0 while the rest compiles
    dashboard.population()
    dashboard.close()
