"""Two examples that need no download: a record that ships with ObsPy, and a synthetic network."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import obspy

from seiscomp_mwpd.formats.readers import obspy_objects, waveforms
from seiscomp_mwpd.formats.readers.inputs import Inputs
from seiscomp_mwpd.formats.readers.unpack import read_file
from seiscomp_mwpd.formats.text import parse_time
from seiscomp_mwpd.formats.writers import text_result
from seiscomp_mwpd.model import Channel, Event, Hypocentre, Response
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.synthetic.rupture import Rupture
from seiscomp_mwpd.synthetic.simulation import Scenario, simulate
from seiscomp_mwpd.synthetic.toy import SyntheticSource, synthetic_network

# The hypocentre is that of the record's header, the gain that of ObsPy's own example, and the
# poles those of a nominal STS-1.
_TOHOKU = Hypocentre(parse_time("2011-03-11T05:46:23.7"), 38.3215, 142.3693, 24.4)
_TLY_RESPONSE = Response(
    1.61021e9, "M/S", 0.05, (-0.01234 + 0.01234j, -0.01234 - 0.01234j), (0j, 0j)
)


def synthetic_inputs(source: SyntheticSource, station_count: int = 12, seed: int = 0) -> Inputs:
    stream, inventory = synthetic_network(source, station_count, seed)
    hypocentre = Hypocentre(
        parse_time(source.time), source.latitude, source.longitude, source.depth_km
    )
    return Inputs(
        Event(hypocentre),
        list(obspy_objects.channels_of(inventory)),
        list(obspy_objects.records_of(stream)),
    )


def examples() -> Iterator[tuple[str, Inputs]]:
    path = Path(obspy.__file__).parent / "realtime" / "tests" / "data" / "II.TLY.BHZ.SAC"
    record, position = waveforms.read_sac(read_file(path), lambda warning: None)
    channel = Channel(record.id, position.latitude, position.longitude, _TLY_RESPONSE)
    title = "Tohoku 2011 (Global CMT Mw 9.1): one real record, II.TLY of the IRIS/IDA network"
    yield title, Inputs(Event(_TOHOKU), [channel], [record])
    made = simulate(Scenario(Rupture(8.4)))
    title = (
        f"A synthetic thrust off Chile: Mw {made.truth.mw}, lasting {made.truth.duration_s:.0f} s"
    )
    yield title, Inputs(made.event, made.channels, made.records)


def run(arguments: Namespace) -> int:
    for title, inputs in examples():
        print(f"== {title}\n\n{text_result.as_text(inputs.solved(Settings()))}\n", flush=True)
    return 0
