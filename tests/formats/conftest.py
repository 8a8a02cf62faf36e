import obspy
import pytest

from tests.support.data import mwpd_of, synthetic


@pytest.fixture
def stream(folder):
    return obspy.read(str(folder / "waveforms.mseed"))


@pytest.fixture
def inventory(folder):
    return obspy.read_inventory(str(folder / "stations.xml"))


@pytest.fixture
def same(mwpd):
    def check(*arguments):
        done = mwpd("measure", "--json", "--magnitudes", "Mwpd", *arguments)
        assert done.code == 0, done.err
        assert done.json["magnitudes"]["Mwpd"]["station_count"] == 8
        assert done.json["magnitudes"]["Mwpd"]["unscaled"] == pytest.approx(
            mwpd_of(synthetic()).value, abs=0.003
        )
        return done.json

    return check
