import obspy
import pytest

from tests.support.databases import MariaDB, PostgreSQL
from tests.support.seiscomp import INSTALLED, SCHEMAS
from tests.support.servers import SeedLink, packets_of


@pytest.fixture(scope="session")
def database_servers():
    """Each is started when a test first needs it."""
    running = {}
    yield running
    for server in running.values():
        server.close()


@pytest.fixture
def database(request, system, database_servers):
    """SQLite, unless the test is marked `on_database_servers` or `on_every_database`."""
    name = getattr(request, "param", "SQLite")
    if kind := {"MariaDB": MariaDB, "PostgreSQL": PostgreSQL}.get(name):
        if not kind.server:
            pytest.skip(f"{name}'s server is not installed")
        if not (INSTALLED / "share/plugins" / f"{kind.plugin}.so").exists():
            pytest.skip(f"SeisComP was built without {kind.plugin}")
        if name not in database_servers:
            database_servers[name] = kind()
        system.use(database_servers[name].renew(SCHEMAS))
    return system.database


@pytest.fixture
def bus(system, database):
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
