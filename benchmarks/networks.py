"""Large networks, made by renaming the stations of one real earthquake."""

import copy
import io
import re
import shutil

import obspy

from tests.support.data import EVENTS, real, solved

KAIKOURA = "2016-11-13-kaikoura"


def renamed_network(folder, count):
    """An event folder of `count` stations, each with one channel and a record of its own."""
    source = EVENTS / "teleseismic" / KAIKOURA
    folder.mkdir(parents=True)
    shutil.copy(source / "event.xml", folder)
    stream = obspy.read(str(source / "waveforms.mseed"))
    inventory = obspy.read_inventory(str(source / "stations.xml"))
    originals = []
    for station in (station for station in solved(real(KAIKOURA)).stations if station.used):
        single = copy.deepcopy(inventory.select(*station.id.split(".")))
        document = io.BytesIO()
        single.write(document, "STATIONXML")
        head, body, tail = re.split(rb"(?s)(<Station .*</Station>)", document.getvalue())
        originals.append((body, stream.select(id=station.id)))
    with (
        (folder / "waveforms.mseed").open("wb") as records,
        (folder / "stations.xml").open("wb") as xml,
    ):
        xml.write(
            head[: head.index(b"<Network ")]
            + b'<Network code="XX" startDate="1980-01-01T00:00:00">'
        )
        for number in range(count):
            (body, traces), code = originals[number % len(originals)], f"K{number:04d}"
            xml.write(re.sub(rb'<Station code="\w+"', f'<Station code="{code}"'.encode(), body))
            for trace in traces:
                trace.stats.network, trace.stats.station = "XX", code
            traces.write(records, "MSEED")
        xml.write(tail)
    return folder
