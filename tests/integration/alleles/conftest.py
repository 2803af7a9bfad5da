import pytest

from qleapp.compiling.stages import STAGES
from tests.integration.dashboard.conftest import visit

__all__ = ["visit"]


@pytest.fixture(scope="package", autouse=True)
def compiled():
    """With an empty cache, the first page would get a notice of the wait."""
    STAGES["alleles"].call_kernels()
