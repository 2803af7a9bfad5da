from tests.app.dashboard.conftest import visit

__all__ = ["visit"]
