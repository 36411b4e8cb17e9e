import contextlib
import os
import tempfile
from pathlib import Path

import pytest

from tests.hierarchy import network, servers
from tests.system import kept_zones, zones
from tests.system.relay import Relay


def pytest_sessionstart():
    with contextlib.suppress(PermissionError):
        network.isolate()


def pytest_runtest_setup(item):
    if item.get_closest_marker("root") and not network.is_isolated():
        if os.environ.get("CI"):
            pytest.fail("in CI no test may skip, and this one needs root")
        pytest.skip("needs root, to make network namespaces")


@pytest.fixture(scope="session")
def directory():
    with tempfile.TemporaryDirectory(prefix="sigward-") as path:  # short, for the socket's path
        yield Path(path)


@pytest.fixture(scope="session")
def hierarchy(directory):
    return kept_zones.load(directory)


@pytest.fixture(scope="session")
def nsd(hierarchy, directory):
    with servers.nsd(hierarchy, directory) as server:
        yield server


@pytest.fixture(scope="session")
def farm(hierarchy, nsd, directory):
    """Its TTLs do not count down, so no test gets the last second of what another has asked."""
    with servers.farm(hierarchy, nsd, directory, clauses=" serve-original-ttl: yes") as server:
        yield server


@pytest.fixture
def stack():
    with contextlib.ExitStack() as exits:
        yield exits


@pytest.fixture
def resolver(hierarchy, nsd, directory, stack):
    """Starts an Unbound of the test's own."""
    return lambda **options: stack.enter_context(servers.farm(hierarchy, nsd, directory, **options))


@pytest.fixture
def relay(farm, stack):
    return lambda meddle=None: stack.enter_context(Relay(farm, meddle).serving())


@pytest.fixture(scope="session")
def sigward(hierarchy, farm, directory):
    """Tests of algorithms, work and load ask for OWN_CRYPTO, so as to have it in every build."""
    @contextlib.contextmanager
    def running(*arguments, via=(farm,), anchors=(hierarchy.anchor,), workers=1):
        words = [*map(str, arguments), *(["--workers", str(workers)] if workers else [])]
        words += servers.QUICK_START * ("--crypto" not in words)
        words += [word for resolver in via for word in ("--upstream", resolver.address)]
        words += [word for path in anchors for word in ("--trust-anchor", str(path))]
        with servers.sigward(words, directory) as server:
            yield server
        assert server.process.returncode == 0, server.log.read_text()
    return running


@pytest.fixture
def start(sigward, stack):
    """Starts a sigward that lasts until the test ends, and must then exit cleanly."""
    return lambda *arguments, **options: stack.enter_context(sigward(*arguments, **options))


@pytest.fixture(scope="module")
def shared(sigward):
    with sigward(*servers.OWN_CRYPTO, workers=2) as server:
        yield server


@pytest.fixture(scope="session")
def many_names(directory):
    path = directory / "many-names"
    path.write_text("".join(f"n{n}.many.test A\n" for n in range(zones.MANY)))
    return path
