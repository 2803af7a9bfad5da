from . import plots as plots
from .dashboard.chart import Chart as Chart
from .dashboard.dashboard import Dashboard as Dashboard
from .dashboard.plot import Plot as Plot
from .dashboard.ranges import Ranges as Ranges
from .dashboard.view import View as View
