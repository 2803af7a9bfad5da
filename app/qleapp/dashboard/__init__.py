"""The Panel app: `Dashboard`, its controls and views, and the exchange that feeds its plots.

These names load no Panel, so the server's first process can use them.
"""

from importlib.util import find_spec
from pathlib import Path

TITLE = "Evolving genomes: simulation and Gaussian closure"
BROWSER = Path(__file__).with_name("browser")
ICON = Path(__file__).with_name("ui") / "components" / "icon.svg"
PANEL_FILES = Path(getattr(find_spec("panel"), "origin", "")).with_name("dist")
