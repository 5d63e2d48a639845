import os
import sys
from pathlib import Path

import pytest

VENDOR_DATA = os.environ.get("VARCLI_DATA_DIR")
# These need Linux's signals, process groups and limits. tests/systems has the other systems' rules.
if sys.platform != "linux":
    collect_ignore_glob = ["faults/*", "market/test_limits.py", "cli/test_limits.py"]


def pytest_configure():
    from varcli.collector import collect_seldom

    collect_seldom()  # as the command line does


@pytest.fixture(scope="session")
def vendor_data():
    """The folder of the papers' real prices; a test that asks for it skips without it."""
    if not VENDOR_DATA or not (Path(VENDOR_DATA) / "bossa").is_dir():
        pytest.skip("needs vendor prices, which cannot be redistributed: set VARCLI_DATA_DIR")
    return Path(VENDOR_DATA).resolve()


@pytest.fixture(autouse=True)
def _own_models():
    """A model or an instrument that a test registers is gone after it."""
    from varcli.instruments.registry import INSTRUMENTS
    from varcli.models.registry import MODELS

    before = [(registry, {*registry}) for registry in (MODELS, INSTRUMENTS)]
    yield
    for registry, names in before:
        for name in registry.keys() - names:
            del registry[name]
