"""Files as seismologists have them."""

import gzip
import shutil
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import obspy
import pytest
from lxml import etree
from obspy.io.sac import SACTrace

import seiscomp_mwpd
from tests.support import scml
from tests.support.data import synthetic

OBSPY = Path(obspy.__file__).parent
PLACE = synthetic().event.hypocentre


def pole_zero_text(response):
    """ObsPy writes the response to velocity; one more zero makes it SAC's."""
    return response.get_sacpz().replace("ZEROS 2", "ZEROS 3")


def test_a_bare_pole_zero_file_for_velocity_is_refused(mwpd, folder, inventory, tmp_path):
    (tmp_path / "SAC_PZs_XX_S000_BHZ").write_text(inventory[0][0][0].response.get_sacpz())
    done = mwpd("measure", folder, "--inventory", tmp_path / "SAC_PZs_XX_S000_BHZ")
    assert (done.code, "response to velocity" in done.err) == (2, True)


def test_miniseed_3(same, folder, stream, tmp_path):
    pymseed = pytest.importorskip("pymseed")
    with pymseed.MS3TraceList() as traces:
        for trace in stream:
            source = pymseed.nslc2sourceid(*trace.id.split("."))
            traces.add_data(source, trace.data, "i", 20.0, starttime_str=str(trace.stats.starttime))
        traces.to_file(str(tmp_path / "data"), format_version=3)
    assert (tmp_path / "data").read_bytes().startswith(b"MS\x03")
    same(folder, "--waveforms", tmp_path / "data")


@pytest.mark.parametrize("order", ["little", "big"])
def test_sac_with_bare_pole_zero_files(same, folder, stream, inventory, tmp_path, order):
    for trace, station in zip(stream, inventory[0]):
        sac = SACTrace.from_obspy_trace(trace)
        sac.stla, sac.stlo = station.latitude, station.longitude
        sac.write(str(tmp_path / f"{station.code}.sac"), byteorder=order)
        text = pole_zero_text(station[0].response)
        (tmp_path / f"SAC_PZs_XX_{station.code}_BHZ").write_text(text)
    shutil.copy(folder / "event.xml", tmp_path / "whatever")
    (tmp_path / "notes.txt").write_text("unrelated")
    (tmp_path / "photo.png").write_bytes(b"\x89PNG" + bytes(900))
    same(tmp_path)


def test_pole_zero_files_with_headers(same, folder, inventory, tmp_path):
    inventory.write(str(tmp_path / "inventory"), "SACPZ")
    same(folder, "--inventory", tmp_path / "inventory")


def test_an_sds_tree(same, folder, stream, tmp_path):
    for trace in stream:
        path = tmp_path / f"2020/XX/{trace.stats.station}/BHZ.D"
        path.mkdir(parents=True)
        trace.write(path / f"{trace.id}.D.2020.001", "MSEED")
        (path / f"{trace.id}.D.2020.100").write_bytes(
            (path / f"{trace.id}.D.2020.001").read_bytes()[:300]
        )
    assert not any(
        "2020.100" in warning for warning in same(folder, "--waveforms", tmp_path)["warnings"]
    )


def test_archives(same, folder, tmp_path):
    (tmp_path / "gz").mkdir()
    with (
        zipfile.ZipFile(tmp_path / "e.zip", "w") as archive,
        tarfile.open(tmp_path / "e.tgz", "w:gz") as tar,
    ):
        for path in folder.iterdir():
            archive.write(path, f"../../{path.name}")
            tar.add(path, f"/event/{path.name}")
            (tmp_path / "gz" / f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes()))
    for name in ("gz", "e.zip", "e.tgz"):
        same(tmp_path / name)
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    "namespace",
    ["geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.5", "geofon.gfz.de/ns/seiscomp-schema/0.14"],
)
def test_scml_of_any_version(same, folder, tmp_path, namespace):
    text = scml.located(synthetic()).replace(
        "geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.12", namespace
    )
    (tmp_path / "e.xml").write_text(text)
    assert same(folder, "--event", tmp_path / "e.xml")["origin"]["depth_km"] == 25


def test_cmtsolution_gives_hypocentre_and_mechanism(same, folder, tmp_path):
    (tmp_path / "CMTSOLUTION").write_text(
        " PDEW2020  1  1  0  0  0.00 -20.0000  -70.7000  25.0 6.4 7.2 SYNTHETIC\n"
        "event name: 202001010000A\ntime shift: 10.0\nhalf duration: 10.0\n"
        "latitude: -20.5\nlongitude: -71.0\ndepth: 17.0\n"
        "Mrr: 5e26\nMtt: 0\nMpp: -5e26\nMrt: 0\nMrp: -7e26\nMtp: 0\n"
    )
    result = same(folder, "--event", tmp_path / "CMTSOLUTION")
    assert (result["origin"]["latitude"], result["source_type"]) == (-20, "interplate")
    assert "mechanism" in result["source_rule"]


def test_an_event_typed_as_options(same, folder):
    typed = ("--time", "1 Jan 2020 00:00", "--latitude", -20, "--longitude", -70.7, "--depth", 25)
    same(*typed, "--waveforms", folder / "waveforms.mseed", "--inventory", folder / "stations.xml")


def test_several_events_need_a_choice(same, mwpd, folder, tmp_path):
    later = scml.origin("b", type(PLACE)(PLACE.time + 9000, 0, 0, 10))
    (tmp_path / "two.xml").write_text(scml.document(scml.origin("a", PLACE), later))
    assert "--event-id" in mwpd("measure", folder, "--event", tmp_path / "two.xml").err
    same(folder, "--event", tmp_path / "two.xml", "--event-id", "a")


def test_quakeml_output_is_valid_and_complete(mwpd, folder, tmp_path):
    result = mwpd("measure", folder, "--json", "--quakeml", tmp_path / "out.xml").json
    schema = etree.RelaxNG(file=str(OBSPY / "io/quakeml/data/QuakeML-1.2.rng"))
    schema.assertValid(etree.parse(tmp_path / "out.xml"))
    event = obspy.read_events(str(tmp_path / "out.xml"))[0]
    assert event.preferred_magnitude().mag == pytest.approx(result["best"]["value"], abs=1e-3)
    magnitude = event.magnitudes[0]
    assert magnitude.mag == pytest.approx(result["magnitudes"]["Mwpd"]["value"], abs=1e-3)
    values = {}
    for share in magnitude.station_magnitude_contributions:
        station = share.station_magnitude_id.get_referred_object()
        amplitude = station.amplitude_id.get_referred_object()
        assert (amplitude.unit, amplitude.waveform_id) == ("m*s", station.waveform_id)
        assert amplitude.method_id == station.method_id == magnitude.method_id is not None
        values[station.waveform_id.id] = station.mag
    assert values == pytest.approx(
        {s["id"]: s["magnitudes"]["Mwpd"] for s in result["stations"]}, abs=1e-3
    )


def test_scml_output_is_valid_and_opens_again(same, mwpd, folder, tmp_path):
    mwpd("measure", folder, "--scml", tmp_path / "out.xml")
    schema = etree.XMLSchema(file=str(next(OBSPY.rglob("sc*ml_0.12.xsd"))))
    schema.assertValid(etree.parse(tmp_path / "out.xml"))
    same(folder, "--event", tmp_path / "out.xml")


def test_python_interface_equals_the_command(mwpd, folder, stream, inventory):
    event = obspy.read_events(str(folder / "event.xml"))[0]
    before = stream.copy()
    assert seiscomp_mwpd.measure(event, stream, inventory) == mwpd("measure", folder, "--json").json
    assert stream == before
    given = seiscomp_mwpd.measure(
        event.origins[0], stream, inventory, magnitudes=["Mwpd"], source_type="continental"
    )
    assert (list(given["magnitudes"]), given["source_type"]) == (["Mwpd"], "continental")
    stream[0].data = np.ma.masked_where(np.arange(len(stream[0])) // 100 == 49, stream[0].data)
    assert seiscomp_mwpd.measure(event, stream, inventory)["stations"][0]["reason"].startswith(
        "gap"
    )
    with pytest.raises(seiscomp_mwpd.InputError, match="no such setting"):
        seiscomp_mwpd.measure(event, stream, inventory, settings={"colour": 1})
