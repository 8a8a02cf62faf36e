"""Finite synthetic ruptures, recorded in another earth than the one that the fit assumes."""

from dataclasses import replace
from functools import cache

from scipy import signal

from benchmarks.ruptures import recorded
from seiscomp_mwpd.engine.solve import solve
from seiscomp_mwpd.methods.configuration import settings_from_keys
from seiscomp_mwpd.synthetic.rupture import Rupture
from seiscomp_mwpd.synthetic.simulation import Scenario
from seiscomp_mwpd.synthetic.stations import Network

THRUST = Rupture(8.2, seed=1)
GIANT = Rupture(9.0, dip_deg=14, start_along=0.5, seed=2)
UNENDING = Rupture(9.1, dip_deg=12, seed=2)  # it lasts five minutes
SLOW = Rupture(7.8, "slow", -20.0, -71.3, 10.0, dip_deg=10, seed=3)
STRIKE_SLIP = Rupture(8.0, "strike-slip", 55.4, -134.7, 11.0, 335, 85, 180, 0.1, 2.2, seed=4)
NORMAL = Rupture(7.6, "normal", -20.0, -72.2, 18.0, 0, 50, -90, seed=5)
DEEP = Rupture(7.9, "deep", -18.1, -178.2, 600.0, 40, 70, -80, seed=6)
WORLD = Network(20, gain_only_share=0)
REGION = Network(10, (6, 20), 90, 120)


@cache
def made(rupture=THRUST, network=WORLD):
    return recorded(Scenario(rupture, network))


def solution_for(simulation, at_s=None, keys=None, names=("best",)):
    settings = settings_from_keys(keys or {})
    return solve(simulation.event, simulation.channels, simulation.records, settings, names, at_s)


def with_counts(simulation, change):
    """`change` takes a record's place in the list and the record, and returns its samples."""
    records = [replace(r, counts=change(at, r)) for at, r in enumerate(simulation.records)]
    return replace(simulation, records=records)


def high_passed(simulation, period_s):
    def filtered(_, record):
        sections = signal.butter(4, 1 / period_s, "highpass", fs=record.rate_hz, output="sos")
        return signal.sosfilt(sections, record.counts - record.counts[:200].mean())

    return with_counts(simulation, filtered)
