"""Entry point for `panel serve app` in a checkout. `qle serve` is the full server."""

from qleapp import Dashboard
from qleapp.dashboard import TITLE

Dashboard.from_address().servable(title=TITLE, location=False)
