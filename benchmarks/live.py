"""The module on a real scmaster, with synthetic records. It takes about a quarter of an hour."""

import contextlib
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import verdict
from seiscomp_mwpd.formats.text import iso_time, parse_time
from seiscomp_mwpd.model import Hypocentre
from seiscomp_mwpd.synthetic.toy import synthetic_network
from tests.support import scml
from tests.support.data import ORDINARY, synthetic, write_folder
from tests.support.seiscomp import HAS_SEISCOMP, System, descendants
from tests.support.servers import SeedLink, packets_of

DELAYS_S = (0, 90, 180)  # of the three events
FIRST_P_S, LAST_P_S = 455, 730


def memory_mb(*pids):
    """Proportional set size: a page that processes share counts once."""
    total_kb = 0
    for pid in pids:
        with contextlib.suppress(OSError, TypeError):
            total_kb += int(
                re.search(r"Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())[1]
            )
    return total_kb / 1024


def announce(system, name, place):
    system.dispatch(scml.document(scml.origin(name, place), scml.event(f"event-{name}", name)))


def three_events(start):
    source = replace(ORDINARY, time=iso_time(start))
    stream, inventory = synthetic_network(source, 500)
    for trace in stream:
        rate_hz, first = int(trace.stats.sampling_rate), trace.data
        # The quiet last 100 s are repeated, so that the record lasts for all three.
        trace.data = np.concatenate(
            [first, *[first[: -100 * rate_hz : -1], first[-100 * rate_hz :]] * 2]
        )
        for delay_s in DELAYS_S[1:]:
            at, pulse = 230 * rate_hz, first[230 * rate_hz :]
            trace.data[at + delay_s * rate_hz :][: len(pulse)] += pulse
    # As in a real network, the stations do not all finish their records at the same moment.
    for number, trace in enumerate(stream):
        trace.trim(trace.stats.starttime + 30 * number * 0.618 % 30)
    return stream, inventory


def under_load(system):
    start = time.time() - FIRST_P_S + 45
    stream, inventory = three_events(start)
    inventory.write(system.root / "stations.xml", "STATIONXML")
    system.configure("scmwpd", **{"acquisition.maxStations": 500})
    arrivals = system.root / "arrivals"
    with SeedLink(packets_of(stream), time.time) as server, arrivals.open("w") as output:
        source = (
            "--inventory-db",
            system.inventory(system.root / "stations.xml"),
            "-I",
            server.url,
        )
        module = system.start("scmwpd", *source)
        command = [sys.executable, "-m", "benchmarks.subscriber"]
        subscriber = subprocess.Popen(command, env=system.environment, stdout=output)
        place = Hypocentre(start, ORDINARY.latitude, ORDINARY.longitude, ORDINARY.depth_km)
        for delay_s in DELAYS_S:
            announce(system, f"after{delay_s}", replace(place, time=start + delay_s))
        sizes_mb = []
        while time.time() < start + LAST_P_S + DELAYS_S[-1] + 100:
            sizes_mb.append(memory_mb(module.pid, *descendants(module.pid)))
            time.sleep(1)
        subscriber.kill()
        asked_at = time.monotonic()
        system.stop(module)
        verdict("From SIGTERM to its end", time.monotonic() - asked_at, 5, unit=" s")
    heard = [line.split() for line in arrivals.read_text().splitlines()]
    delays_s = []
    for delay_s in DELAYS_S:
        name = f"after{delay_s}"
        updates = re.findall(rf"{name}: (Mwpd .*); records until (\S+)", system.log())
        newest = np.array([parse_time(until) for _, until in updates])
        times = np.array([float(at) for at, origin in heard if origin == name])
        times = times[times > newest[0]]  # not the mb that started it
        delays_s += list(times - newest[np.searchsorted(newest, times) - 1])
        print(f"{name}: {len(updates)} updates, the last {updates[-1][0]}")
    print(f"Median time from the newest sample to a subscriber: {np.median(delays_s):.2f} s")
    verdict("Longest", max(delays_s), 2, unit=" s")
    verdict("Memory of the module and its children", max(sizes_mb), 1000, unit=" MB")


def in_a_row(system):
    folder = write_folder(system.root / "event")
    inventory = system.inventory(folder / "stations.xml")
    module = system.start(
        "scmwpd", "--inventory-db", inventory, "-I", f"file://{folder}/waveforms.mseed"
    )
    sizes_mb = []
    for number in range(200):
        announce(system, f"origin{number}", synthetic().event.hypocentre)
        system.wait_for_magnitude(f"origin{number}")
        sizes_mb.append((memory_mb(module.pid), memory_mb(module.pid, *descendants(module.pid))))
    for what, sizes in zip(("The module", "With its children"), np.transpose(sizes_mb)):
        early, late = np.median(sizes[15:25]), np.median(sizes[-10:])
        print(f"{what}: {early:.1f} MB after 20 events, {late:.1f} MB after 200")
        verdict("Growth", 100 * (late / early - 1), 5, unit=" %")


def main():
    if not HAS_SEISCOMP:
        sys.exit("no SeisComP at $SEISCOMP_ROOT or ~/seiscomp")
    for title, part in (
        ("500 stations, three overlapping events, in real time", under_load),
        ("200 events in a row", in_a_row),
    ):
        print(f"\n== {title}\n", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            system = System(Path(scratch, "seiscomp"))
            try:
                system.start("scmaster")
                part(system)
            finally:
                system.close()


if __name__ == "__main__":
    main()
