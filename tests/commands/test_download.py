"""`mwpd download` against a local server that follows the FDSN specification."""

from collections import Counter

import obspy
import pytest

from seiscomp_mwpd.commands import fdsn
from tests.support.data import mwpd_of, synthetic
from tests.support.servers import Fdsn


@pytest.fixture
def server(folder, monkeypatch):
    monkeypatch.setattr(fdsn, "_PAUSES_S", (0.01,) * 4)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Fdsn(folder) as server:
        yield server


@pytest.fixture
def download(mwpd, server, tmp_path):
    def run(*arguments):
        which = () if {"--time", "--event-id"} & set(arguments) else ("--event-id", "known")
        return mwpd(
            "download",
            tmp_path / "event",
            "--server",
            f"http://{server.address}",
            *which,
            *arguments,
        )

    return run


@pytest.fixture
def result(mwpd, tmp_path):
    return lambda: mwpd("measure", tmp_path / "event", "--json").json["magnitudes"]["Mwpd"]


@pytest.mark.parametrize(
    "which", [(), ("--time", "2020-01-01 00:00:20", "--latitude", -21, "--longitude", -70)]
)
def test_download_then_measure(download, result, which):
    done = download(*which)
    assert (done.code, "[8/8]" in done.err) == (0, True)
    assert result()["value"] == pytest.approx(mwpd_of(synthetic()).value, abs=0.002)


def test_every_refusal_is_coped_with(download, server, result):
    seen = Counter()

    def interfere(service, query):
        station = query.get("station")
        seen[service, station] += 1
        if service == "station" and not station:
            return float(query["maxradius"]) - float(query["minradius"]) > 30 and 413
        if service != "dataselect":
            return seen[service, station] == 1 and 429
        length_s = obspy.UTCDateTime(query["endtime"]) - obspy.UTCDateTime(query["starttime"])
        return {
            "S000": 204,
            "S001": 403,
            "S002": length_s > 400 and 413,
            "S003": seen[service, station] <= 3 and 429,
            "S004": seen[service, station] == 1 and server.hang(3),
            "S005": seen[service, station] == 1 and 500,
        }.get(station)

    server.interfere = interfere
    done = download("--timeout", 1.5)
    assert done.code == 0
    assert "S000..BHZ: no data" in done.err
    assert "S001..BHZ: restricted" in done.err
    assert result()["station_count"] == 6


def test_a_second_run_fetches_only_what_failed(download, server, result):
    server.interfere = lambda service, query: query.get("station") == "S003" and 503
    assert "run the same command again" in download().out
    assert result()["station_count"] == 7
    server.interfere, server.requests = lambda *_: None, []
    assert "again" not in download().out
    assert {query["station"] for _, query in server.requests} == {"S003"}
    assert result()["station_count"] == 8


def test_the_chosen_stations_are_few_and_spread(download, result):
    download("--max-stations", 4)
    assert result()["station_count"] == 4
    assert result()["azimuthal_gap_deg"] <= 180


def test_errors_name_their_cause_and_lose_nothing(download, server, tmp_path):
    assert "knows no such event" in download("--event-id", "unknown").err
    download()
    before = (tmp_path / "event/waveforms.mseed").read_bytes()
    other = download("--event-id", "other")
    assert (other.code, "holds another event" in other.err) == (2, True)
    assert (tmp_path / "event/waveforms.mseed").read_bytes() == before


def test_a_server_that_is_down(download, server):
    server.interfere = lambda *_: 503
    done = download()
    assert done.code == 2
    assert server.address in done.err.splitlines()[-1]
