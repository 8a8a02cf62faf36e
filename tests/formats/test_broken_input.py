"""Limits, hostile XML, and seeded fuzzing of the readers."""

import gzip
import io
import json
import random
import re
import shutil
import socket
import zipfile

import obspy
import pytest

from seiscomp_mwpd.formats.readers import limits
from tests.support import scml
from tests.support.data import synthetic, write_folder

CMT = (
    " PDE 2020  1  1  0  0  0.00 -20.0 -70.7  25.0 6.4 7.2 X\nevent name: A\n"
    "Mrr: 5e26\nMtt: 0\nMpp: -5e26\nMrt: 0\nMrp: -7e26\nMtp: 0\n"
)
ROUNDS = 100
WORDS = (
    b"nan",
    b"inf",
    b"-1e999",
    b"1e308",
    b"0",
    b"-",
    b"",
    b"99999999999",
    b"\xff\0",
    b"<a>",
    b"\n",
)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return write_folder(tmp_path_factory.mktemp("small"), station_count=1)


def written(write):
    data = io.BytesIO()
    write(data)
    return data.getvalue()


def samples(folder):
    stream = obspy.read(str(folder / "waveforms.mseed"))
    pz = obspy.read_inventory(str(folder / "stations.xml"))[0][0][0].response.get_sacpz()
    header = (
        "* NETWORK : XX\n* STATION : S000\n* CHANNEL : BHZ\n* LATITUDE : 20\n* LONGITUDE : -70.7\n"
    )
    inventory = (
        '<seiscomp><Inventory><sensor publicID="s" response="r"/><responsePAZ publicID="r">'
        "<type>A</type>"
        "<zeros>2(0,0)</zeros><poles>(-0.037,0.037) (-0.037,-0.037)</poles></responsePAZ>"
        '<network code="XX"><station code="S000"><latitude>20</latitude>'
        "<longitude>-70.7</longitude>"
        '<sensorLocation code=""><stream code="BHZ" sensor="s"><start>2000-01-01T00:00:00Z</start>'
        "<gain>6e8</gain><gainUnit>M/S</gainUnit></stream></sensorLocation></station></network>"
        "</Inventory></seiscomp>"
    )

    def zipped(data):
        with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(folder / "stations.xml", "stations.xml")

    return {
        "QuakeML": ("--event", (folder / "event.xml").read_bytes()),
        "SCML event": ("--event", scml.located(synthetic()).encode()),
        "CMTSOLUTION": ("--event", CMT.encode()),
        "StationXML": ("--inventory", (folder / "stations.xml").read_bytes()),
        "SCML inventory": ("--inventory", inventory.encode()),
        "SAC PZ": ("--inventory", (header + pz.replace("ZEROS 2", "ZEROS 3")).encode()),
        "zip": ("--inventory", written(zipped)),
        "gzip": ("--inventory", gzip.compress((folder / "stations.xml").read_bytes(), mtime=0)),
        "miniSEED": ("--waveforms", (folder / "waveforms.mseed").read_bytes()),
        "SAC": ("--waveforms", written(lambda data: stream.write(data, "SAC"))),
        "settings": ("--config", b"quality.minSNR = 3\nstations.XX.S000.correction = 0.1\n"),
    }


def mutated(data, chance):
    at = chance.randrange(len(data) if chance.random() < 0.5 else min(len(data), 700))
    kind = chance.randrange(4)
    if kind == 0:
        return data[:at]
    if kind == 1:
        return data[:at] + chance.randbytes(4) + data[at + 4 :]
    if kind == 2:
        return data[:at] + data[at + chance.randrange(60) :]
    number = chance.choice(list(re.finditer(rb"-?\d[\d.e+-]*", data)))
    return data[: number.start()] + chance.choice(WORDS) + data[number.end() :]


@pytest.mark.parametrize(
    "kind",
    ["QuakeML", "SCML event", "CMTSOLUTION", "StationXML", "SCML inventory", "SAC PZ",
     "zip", "gzip", "miniSEED", "SAC", "settings"],
)  # fmt: skip
def test_corrupt_files_never_end_in_a_fault(mwpd, small, tmp_path, kind):
    flag, data = samples(small)[kind]
    path, chance = tmp_path / "fuzzed", random.Random(kind)
    path.write_bytes(data)
    assert mwpd("measure", small, flag, path).code == 0
    for _ in range(ROUNDS):
        path.write_bytes(mutated(data, chance))
        done = mwpd("measure", small, flag, path, "--json")
        assert done.code in (0, 1, 2), done.err
        assert done.err.count("\n") == (done.code > 0)
        json.dumps(done.json, allow_nan=False)


def test_a_truncated_recording_keeps_its_whole_records(mwpd, folder, tmp_path):
    data = (folder / "waveforms.mseed").read_bytes()
    (tmp_path / "cut").write_bytes(data[: len(data) * 3 // 4 // 512 * 512 + 100])
    assert (
        4
        <= mwpd("measure", folder, "--waveforms", tmp_path / "cut", "--json").json["magnitudes"][
            "Mwpd"
        ]["station_count"]
        < 8
    )


def test_xml_entities_are_neither_read_nor_fetched(mwpd, folder, tmp_path):
    (tmp_path / "secret").write_text("25.0")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/x.dtd"
        doctype = f'<!DOCTYPE seiscomp SYSTEM "{address}" [<!ENTITY e SYSTEM "file://{tmp_path}/secret">]>'
        text = scml.located(synthetic()).replace("?>", f"?>{doctype}").replace(">25.0<", ">&e;<")
        (tmp_path / "e.xml").write_text(text)
        done = mwpd("measure", folder, "--event", tmp_path / "e.xml")
        with pytest.raises(BlockingIOError):
            listener.accept()
    assert (done.code, "DOCTYPE" in done.err) == (2, True)


def test_a_huge_file_is_refused_unread(mwpd, folder, tmp_path):
    path = shutil.copy(folder / "waveforms.mseed", tmp_path / "huge")
    with path.open("r+b") as sparse:
        sparse.truncate(limits.MAX_FILE_BYTES + 1)
    done = mwpd("measure", folder, "--waveforms", path)
    assert (done.code, "limit" in done.err) == (2, True)


def test_a_bomb_in_a_folder_is_refused(mwpd, folder, tmp_path):
    shutil.copytree(folder, tmp_path / "event")
    (tmp_path / "event/bomb.gz").write_bytes(gzip.compress(bytes(2**24)) * 200)
    done = mwpd("measure", tmp_path / "event")
    assert (done.code, "bytes unpacked" in done.err) == (2, True)


@pytest.mark.parametrize(
    ("limit", "word"), [("MAX_CHANNELS", "channels"), ("MAX_RECORD_SAMPLES", "samples")]
)
def test_limits_on_channels_and_length(mwpd, folder, monkeypatch, limit, word):
    monkeypatch.setattr(limits, limit, 7)
    done = mwpd("measure", folder)
    assert (done.code, f"limit of 7 {word}" in done.err) == (2, True)


@pytest.mark.parametrize(
    ("where", "error"),
    [
        ("methods.shared.p_wave.GroundMotion", MemoryError()),
        ("formats.readers.waveforms.read_miniseed", MemoryError()),
        ("formats.readers.waveforms.read_miniseed", ImportError("a.so: failed to map segment")),
        ("formats.readers.waveforms.read_miniseed", OSError(12, "Cannot allocate memory")),
    ],
)
def test_running_out_of_memory_says_so(mwpd, folder, monkeypatch, where, error):
    def exhausted(*arguments):
        raise error

    monkeypatch.setattr(f"seiscomp_mwpd.{where}", exhausted)
    done = mwpd("measure", folder)
    assert (done.code, "out of memory" in done.err, "fault" in done.err) == (2, True, False)
