"""What is kept of a run that has been replaced, so that the visitor can have it back."""

import time
from dataclasses import dataclass, field

from qleapp.live.history import Row
from qleapp.live.scheduling.admission import Reservation
from qleapp.live.script import Script

# Restarts this close together count as one, as when an arrow key is held down on a slider.
BURST_SECONDS = 2


@dataclass(frozen=True)
class Undo:
    """The run is replayed from its script, so keeping it takes next to no memory."""

    script: Script
    rows: tuple[Row, ...]  # These are the past of an opened file, which no replay could make again.
    generation: int
    stop_at: int | None
    memory: Reservation  # This is for the population of an opened file.
    words: str  # These tell the visitor what has happened.
    offered_at: float = field(default_factory=time.monotonic)

    @property
    def is_recent(self) -> bool:
        return time.monotonic() - self.offered_at < BURST_SECONDS
