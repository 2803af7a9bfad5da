from . import plots as plots
from .dashboard.dashboard import Dashboard as Dashboard
from .dashboard.plotting.chart import Chart as Chart
from .dashboard.plotting.plot import Plot as Plot
from .dashboard.plotting.ranges import Ranges as Ranges
from .dashboard.plotting.view import View as View
