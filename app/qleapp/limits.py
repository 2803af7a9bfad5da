"""What one server allows its visitors, whatever a link or a browser asks for."""

from dataclasses import dataclass, field

from qlecore import checks
from qlecore.cores import available_cores

_VISITORS_A_CORE = 50


@dataclass(frozen=True, kw_only=True)
class Limits:
    max_visitors: int = field(default_factory=lambda: _VISITORS_A_CORE * available_cores())
    memory_mb: int = 2048  # all visitors' runs and files together
    max_bits: int = 64_000_000  # N·L of one run
    upload_mb: int = 32

    def __post_init__(self) -> None:
        checks.integer("max_visitors", self.max_visitors, 1)
        checks.integer("memory_mb", self.memory_mb, 16)
        # The smallest population must fit at the longest genome.
        checks.integer("max_bits", self.max_bits, 10 * 512)
        checks.integer("upload_mb", self.upload_mb, 1)

    @property
    def most_connections(self) -> int:
        """A tab in the background is connected, but takes no place until it is looked at."""
        return 2 * self.max_visitors

    def allow(self, visitors: int, size: int) -> bool:
        """Whether that many visitors, with that many bytes between them, fit."""
        return visitors <= self.max_visitors and size <= self.memory_mb * 1e6
