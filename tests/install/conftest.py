from tests.system.conftest import (  # noqa: F401
    directory, farm, hierarchy, nsd, pytest_runtest_setup, pytest_sessionstart, stack)
