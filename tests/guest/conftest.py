import pytest

from tests.guest import machine, service
from tests.hierarchy import network, servers, world


def pytest_configure(config):
    config.addinivalue_line("markers", "long: left out of the short run")


@pytest.fixture(scope="session")
def booted(tmp_path_factory):
    directory = tmp_path_factory.mktemp("farm")
    hierarchy = world.sign(world.basic_zones(), directory)
    with machine.kept_or_booted() as guest:
        network.ip(f"address replace {service.FARM}/32 dev lo")
        with (servers.nsd(hierarchy, directory) as nsd,
              servers.farm(hierarchy, nsd, directory, service.FARM, 53)):
            service.install(guest, hierarchy.anchor.read_text())
            service.reset(guest)
            yield guest


@pytest.fixture
def guest(booted):
    """With no sigward running, no hugepages, and all links up."""
    yield booted
    print(booted.read("/run/test/log"))
    service.reset(booted)
