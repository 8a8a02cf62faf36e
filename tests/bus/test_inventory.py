"""The inventory as SeisComP's own objects gives the responses that evalresp does."""

import pickle
import sys

import pytest

from seiscomp_mwpd.signals.instrument import instrument_of
from tests.signals.test_responses import assert_follows
from tests.support.responses import as_scml, as_stationxml, random_chain
from tests.support.seiscomp import needs_seiscomp

pytestmark = needs_seiscomp
READ = """
import pickle, sys
from seiscomp import datamodel, io
from seiscomp_mwpd.bus.inventory import channels_of

found = []
for name in sys.argv[1:]:
    archive = io.XMLArchive()
    assert archive.open(name)
    inventory = datamodel.Inventory.Cast(archive.readObject())
    found += channels_of(inventory)
    archive.close()
    del inventory  # the next one has the same ids
with open("channels", "wb") as file:
    pickle.dump(found, file)
"""


@pytest.mark.parametrize("imported", [False, True], ids=["as written", "from fdsnxml2inv"])
def test_random_chains_agree_with_evalresp(system, imported):
    chains = [random_chain(seed) for seed in range(20)]
    paths = [system.root / f"{number}.xml" for number in range(len(chains))]
    for path, chain in zip(paths, chains):
        path.write_bytes(as_stationxml(chain) if imported else as_scml(chain))
        if imported:
            path.write_bytes(system.inventory(path).read_bytes())
    system.run(sys.executable, "-c", READ, *paths)
    channels = pickle.loads((system.root / "channels").read_bytes())
    assert len(channels) == len(chains)
    for channel, chain in zip(channels, chains):
        assert_follows(instrument_of(channel, 120.0), chain)
