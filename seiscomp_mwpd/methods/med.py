"""Med, the energy-duration magnitude (Lomax et al. 2007)."""

from dataclasses import replace

from seiscomp_mwpd.methods.interface import Context
from seiscomp_mwpd.methods.me import EnergyMethod, energy_average
from seiscomp_mwpd.methods.moment import energy_duration_magnitude
from seiscomp_mwpd.methods.shared.site import Site
from seiscomp_mwpd.methods.shared.station_magnitudes import Measurement, StationMagnitudes
from seiscomp_mwpd.solution import Reading


class Med(EnergyMethod):
    name = "Med"
    colour = "#56b4e9"
    error = 0.3  # as found on the real events used in development

    def combine(self, stations: StationMagnitudes, context: Context) -> Measurement:
        assert context.rupture
        t0_s = context.rupture.t0_s

        def with_duration(site: Site, energy: Reading) -> Reading:
            magnitude = energy_duration_magnitude(energy.amplitude, t0_s)
            return replace(energy, magnitude=magnitude, curve=None)

        stations = replace(stations.revised(with_duration), final=context.rupture.final)
        return stations.averaged(energy_average, self.error)


METHOD = Med()
