"""What every worker starts from."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from qleapp.compiling.compilers import Progress
from qleapp.server.addresses import Endpoint
from qleapp.server.ledger import Ledger

if TYPE_CHECKING:
    from qleapp.dashboard.host import Host


@dataclass(frozen=True)
class Plan:
    """It is pickled, since workers are spawned."""

    make_host: Callable[[], "Host"]
    endpoint: Endpoint
    secret: bytes
    ledger: Ledger
    compiled: Progress
    spare_pages: int = 0  # for each worker to keep
    class_file: Path | None = None  # through which all workers share one class
