"""Entry point for `panel serve app` in a checkout. `qle serve` is the full server."""

from qleapp.dashboard.dashboard import TITLE, Dashboard

Dashboard.from_address().servable(title=TITLE, location=False)
