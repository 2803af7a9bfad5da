"""What the jobs that read or write a visitor's files share."""

from qleapp.dashboard.session.handle import RunHandle
from qleapp.live.jobs.job import Job


class Transfer(Job):
    lane = "files"

    def __init__(self, handle: RunHandle) -> None:
        super().__init__(handle.jobs)
        self.handle = handle
