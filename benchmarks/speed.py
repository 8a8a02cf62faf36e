"""Whole processes on 500 and 5,000 stations, beside SeisComP's plugin and a plain ObsPy script.

Every run is a new process and computes everything. The programs take turns, so that a change in
the machine's speed meets all alike, and each figure is the median of its runs. Python may keep its
bytecode, as it does for an installed package.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import verdict
from benchmarks.networks import renamed_network
from benchmarks.ruptures import recorded
from seiscomp_mwpd.engine.solve import solve
from seiscomp_mwpd.formats.readers.inputs import load_inputs
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.synthetic.rupture import Rupture
from seiscomp_mwpd.synthetic.simulation import Scenario
from seiscomp_mwpd.synthetic.stations import Network
from tests.support import scml
from tests.support.data import EVENTS, MWPD
from tests.support.seiscomp import INSTALLED, System

ROUNDS = 7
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


def timed(command, output, environment=None):
    """Seconds and peak MB."""
    words = [sys.executable, "-Sc", TIMER, output, *command]
    return [*map(float, subprocess.check_output([*map(str, words)], env=environment).split())]


def ours(folder, output, *options):
    def run():
        found = timed([*MWPD, "measure", folder, "--json", *options], output)
        return *found, json.loads(output.read_text())["magnitudes"]["Mwpd"]["station_count"]

    return run


def plugin(folder, root):
    system, inputs = System(root), load_inputs(folder)
    (root / "in.xml").write_text(scml.located(inputs, mb=None, mode="automatic"))
    common = ("--plugins", "mwpd", "--inventory-db", system.inventory(folder / "stations.xml"))
    system.configure("scamp", amplitudes="Mwpd")
    system.configure("scmag", magnitudes="Mwpd")
    (root / "bindings.xml").write_text('<seiscomp version="0.12"><Config/></seiscomp>')
    common += ("--config-db", root / "bindings.xml")
    scamp = ["scamp", "--ep", root / "in.xml", "-I", f"file://{folder}/waveforms.mseed", *common]
    scmag = ["scmag", "--ep", root / "amplitudes.xml", *common]

    def run():
        first = timed(scamp, root / "amplitudes.xml", system.environment)
        second = timed(scmag, root / "out.xml", system.environment)
        count = (root / "out.xml").read_text().count("<stationMagnitude publicID")
        return first[0] + second[0], max(first[1], second[1]), count

    return run


def in_turns(programs, rounds):
    """Each program's seconds. The first round only fills the caches."""
    results = [[run() for run in programs.values()] for _ in range(rounds + 1)][1:]
    times_s = {}
    for name, runs in zip(programs, zip(*results)):
        times_s[name], size_mb, count = map(statistics.median, zip(*runs))
        print(f"{name}: {times_s[name]:.2f} s, {size_mb:.0f} MB; {count:.0f} station values")
    return times_s


def fit_s():
    """From the counts of 100 synthetic stations to the tensor."""
    made, times_s = recorded(Scenario(Rupture(8.5), Network(100, (5, 88)))), []
    for _ in range(ROUNDS):
        start = time.perf_counter()
        solution = solve(made.event, made.channels, made.records, Settings(), ["Mww"])
        times_s.append(time.perf_counter() - start)
    assert solution.tensor
    return statistics.median(times_s)


def main():
    if not EVENTS.is_dir():
        sys.exit("../shared holds no real earthquakes")
    verdict("A fit of 100 stations", fit_s(), 0.5, unit=" s")
    with tempfile.TemporaryDirectory() as name:
        scratch, alone = Path(name), ("--magnitudes", "Mwpd")
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(scratch / "bytecode")
        output, folder = scratch / "output", renamed_network(scratch / "500", 500)
        programs = {"Mwpd alone": ours(folder, output, *alone), "All methods": ours(folder, output)}
        if (INSTALLED / "share/plugins/mwpd.so").exists():
            programs["Plugin"] = plugin(folder, scratch / "seiscomp")
        else:
            print(f"{INSTALLED} has no SeisComP with its mwpd plugin, so that is not timed")
        times_s = in_turns(programs, ROUNDS)
        for what, least in (("Mwpd alone", 5), ("All methods", 2)) * ("Plugin" in times_s):
            ratio = times_s["Plugin"] / times_s[what]
            verdict(f"{what}, faster than the plugin", ratio, at_least=least, unit=" times")
        script = [sys.executable, Path(__file__).with_name("plain_obspy.py"), folder]
        print("Plain ObsPy script: {:.1f} s, {:.0f} MB".format(*timed(script, output)))
        many = renamed_network(scratch / "5000", 5000)
        sizes = {"500": programs["Mwpd alone"], "5,000": ours(many, output, *alone)}
        few_s, many_s = in_turns(sizes, 3).values()
        verdict("5,000 stations against 500", many_s / few_s, 10, unit=" times")


if __name__ == "__main__":
    main()
