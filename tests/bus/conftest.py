import obspy
import pytest

from tests.support.servers import SeedLink, packets_of


@pytest.fixture
def bus(system):
    system.master = system.start("scmaster")
    return system


@pytest.fixture
def start(bus):
    """Starts the module on a folder's inventory, and on its records unless a URL is given."""

    def start(folder, url=None, *arguments):
        inventory = bus.inventory(folder / "stations.xml")
        url = url or f"file://{folder}/waveforms.mseed"
        return bus.start("scmwpd", "--inventory-db", inventory, "-I", url, *arguments)

    return start


@pytest.fixture
def seedlink(great_folder, system):
    """Serves the great event's records, none until they are released."""
    system.configure("scmwpd", **{"publish.interval": 1})
    stream = obspy.read(str(great_folder / "waveforms.mseed"))
    with SeedLink(packets_of(stream), lambda: 0.0) as server:
        yield server
