from types import SimpleNamespace

import pytest

from ipi_npi import api
from ipi_npi.execution import launch
from validation import common


@pytest.fixture
def keepers(monkeypatch):
    """Keepers that have started already, also for `run` and `branch`."""
    pool = SimpleNamespace(run=common._keepers().run, close=lambda: None)
    for module in (api, launch):
        monkeypatch.setattr(module, "KeeperPool", lambda: pool)
    return pool
