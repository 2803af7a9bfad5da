"""Work that the first visitor should not wait for."""

import panel as pn

from qleapp.dashboard.dashboard import Dashboard
from qleapp.dashboard.host import Host
from qleapp.live import phase
from qleapp.live.settings import DEFAULTS
from qlecore import closure, population, ring


def warm_up() -> None:
    """Compile or load all that the opening view needs, by opening it once."""
    pn.config.browser_info = False  # a model in every session, which nothing here reads
    population.warm_up()
    closure.warm_up()
    ring.warm_up()
    phase.closure_lines(DEFAULTS.rho)
    dashboard = Dashboard(host=Host())
    dashboard.__panel__()
    dashboard.visit.call(lambda controller: controller.advance(1))
    for view in dashboard.views.values():
        if view.section == DEFAULTS.view and view.applies(DEFAULTS):
            for plot in view.own_plots.values():
                plot.built(DEFAULTS)
    dashboard.close()
