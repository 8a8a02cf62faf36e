"""Whole processes on 500 and 5,000 stations, beside SeisComP's plugin and a plain ObsPy script.

Every run is a new process and computes everything; each figure is the median of its runs.
"""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import verdict
from benchmarks.networks import renamed_network
from seiscomp_mwpd.formats.readers.inputs import load_inputs
from tests.support import scml
from tests.support.data import EVENTS, MWPD
from tests.support.seiscomp import HAS_SEISCOMP, System

# A child of this large process would inherit its peak memory, so a small one starts each run.
TIMER = """
import os, subprocess, sys, time
start = time.perf_counter()
with open(sys.argv[1], "w") as output:
    process = subprocess.Popen(sys.argv[2:], stdout=output, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(process.pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss / 1024)
sys.exit(bool(status))
"""
MEASUREMENT = """
import os, sys, time
os.environ["OPENBLAS_NUM_THREADS"] = "1"
from pathlib import Path
from seiscomp_mwpd.formats.readers.inputs import load_inputs
from seiscomp_mwpd.settings.measurement import Settings
inputs = load_inputs(Path(sys.argv[1]))
start = time.perf_counter()
inputs.solved(Settings(), ["Mwpd"])
print(time.perf_counter() - start)
"""


def timed(command, output, runs=5, environment=None):
    """Seconds and peak MB."""
    words = [sys.executable, "-Sc", TIMER, output, *command]
    results = [
        subprocess.check_output([*map(str, words)], env=environment).split() for _ in range(runs)
    ]
    return [statistics.median(map(float, column)) for column in zip(*results)]


def plugin_s(folder, root):
    system, inputs = System(root), load_inputs(folder)
    (root / "in.xml").write_text(scml.located(inputs, mb=None, mode="automatic"))
    common = ("--plugins", "mwpd", "--inventory-db", system.inventory(folder / "stations.xml"))
    system.configure("scamp", amplitudes="Mwpd")
    system.configure("scmag", magnitudes="Mwpd")
    (root / "bindings.xml").write_text('<seiscomp version="0.12"><Config/></seiscomp>')
    common += ("--config-db", root / "bindings.xml")
    scamp = ["scamp", "--ep", root / "in.xml", "-I", f"file://{folder}/waveforms.mseed", *common]
    scmag = ["scmag", "--ep", root / "amplitudes.xml", *common]
    total_s = timed(scamp, root / "amplitudes.xml", 3, system.environment)[0]
    total_s += timed(scmag, root / "out.xml", 3, system.environment)[0]
    # With one record, all but the measurement: start-up, inventory and event.
    (root / "one.mseed").write_bytes((folder / "waveforms.mseed").read_bytes()[:4096])
    scamp[4] = f"file://{root}/one.mseed"
    overhead_s = timed(scamp, root / "amplitudes.xml", 3, system.environment)[0]
    overhead_s += timed(scmag, root / "none.xml", 3, system.environment)[0]
    count = (root / "out.xml").read_text().count("<stationMagnitude publicID")
    print(f"Plugin: {total_s:.2f} s, of which {overhead_s:.2f} s with one record; {count} values")
    return total_s, total_s - overhead_s


def main():
    if not EVENTS.is_dir():
        sys.exit("../shared holds no real earthquakes")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        output, folder = scratch / "output", renamed_network(scratch / "500", 500)

        def ours(folder, *options, runs=5):
            time_s, size_mb = timed([*MWPD, "measure", folder, "--json", *options], output, runs)
            count = json.loads(output.read_text())["magnitudes"]["Mwpd"]["station_count"]
            print(f"measure {' '.join(options)}: {time_s:.2f} s, {size_mb:.0f} MB; {count} values")
            return time_s, size_mb

        alone_s, size_mb = ours(folder, "--magnitudes", "Mwpd")
        verdict("Memory", size_mb, 500, unit=" MB")
        verdict("All methods against Mwpd alone", ours(folder)[0] / alone_s, 3, unit=" times")
        script = [sys.executable, "-c", MEASUREMENT, folder]
        measuring_s = statistics.median(float(subprocess.check_output(script)) for _ in range(5))
        print(f"Our measurement alone: {1e3 * measuring_s / 500:.2f} ms a station")
        if HAS_SEISCOMP:
            whole_s, their_measuring_s = plugin_s(folder, scratch / "seiscomp")
            verdict("Faster than the plugin, whole", whole_s / alone_s, at_least=2, unit=" times")
            ratio = their_measuring_s / measuring_s
            verdict("Faster than the plugin, measurement alone", ratio, at_least=5, unit=" times")
        else:
            print("No SeisComP at $SEISCOMP_ROOT or ~/seiscomp, so the plugin is not timed")
        script = [sys.executable, Path(__file__).with_name("plain_obspy.py"), folder]
        print("Plain ObsPy script: {:.1f} s, {:.0f} MB".format(*timed(script, output, 1)))
        many_s, _ = ours(renamed_network(scratch / "5000", 5000), "--magnitudes", "Mwpd", runs=3)
        verdict("5,000 stations against 500", many_s / alone_s, 11, unit=" times")


if __name__ == "__main__":
    main()
