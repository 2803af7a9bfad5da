"""What one server allows its visitors, whatever a link or a browser asks for."""

from dataclasses import dataclass

from qlecore import checks


@dataclass(frozen=True, kw_only=True)
class Limits:
    max_visitors: int = 40
    memory_mb: int = 2048  # all visitors' runs together
    max_bits: int = 64_000_000  # N·L of one run
    upload_mb: int = 32

    def __post_init__(self) -> None:
        checks.integer("max_visitors", self.max_visitors, 1)
        checks.integer("memory_mb", self.memory_mb, 16)
        # The smallest population must fit at the longest genome.
        checks.integer("max_bits", self.max_bits, 10 * 512)
        checks.integer("upload_mb", self.upload_mb, 1)
