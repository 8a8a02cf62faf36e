"""miniSEED as digitisers and archives write it, read with pymseed and without."""

import io
import lzma
import shutil
import struct

import numpy as np
import obspy
import pytest

from seiscomp_mwpd.formats.readers import sac, waveforms
from seiscomp_mwpd.formats.readers.recognition import format_of
from seiscomp_mwpd.formats.readers.unpack import HEAD_BYTES, Blob
from tests.support.obspy_files import OBSPY

COUNTS = np.random.default_rng(0).normal(0, 300, 6000).cumsum().astype("i4")
NOISE = b"000001" + b" " * 506


@pytest.fixture(autouse=True, params={waveforms._HAS_PYMSEED, False})
def _each_library(request, monkeypatch):
    monkeypatch.setattr(waveforms, "_HAS_PYMSEED", request.param)


def packed(**options):
    trace = obspy.Trace(COUNTS, {"station": "STA", "channel": "BHZ", "sampling_rate": 20})
    data = io.BytesIO()
    trace.write(data, "MSEED", **{"reclen": 512, "encoding": "STEIM1", **options})
    return [bytearray(data.getvalue()[at : at + 512]) for at in range(0, data.tell(), 512)]


def patched(at, new, which=slice(None)):
    records = packed()
    for record in records[which]:
        record[at : at + len(new)] = new
    return b"".join(records)


def volume_headers():
    volume = next(OBSPY.rglob("fullseed.mseed")).read_bytes()
    return waveforms.control_headers(volume)


def read(data):
    said = []
    assert format_of(Blob("file", data[:HEAD_BYTES], lambda: data)) in ("miniSEED", "full SEED")
    records = sorted(waveforms.read_miniseed(data, None, said.append), key=lambda r: r.start)
    return np.concatenate([record.counts for record in records]), said


WHOLE = {
    "noise records between": lambda: NOISE.join(packed()),
    "noise records ahead": lambda: 40 * NOISE + b"".join(packed()),
    "short noise records": lambda: NOISE[:128].join(packed()) + NOISE,
    "zeros between and behind": lambda: bytes(512).join(packed()) + bytes(777),
    "zeros ahead": lambda: bytes(20480) + b"".join(packed()),
    "a blockette too many announced": lambda: patched(39, b"\2"),
    "no blockette": lambda: patched(39, b"\0" + bytes(4) + b"\0\x40\0\0"),
    "no sequence number": lambda: patched(0, bytes(6)),
    "a byte that is no ASCII": lambda: patched(13, b"\xf0"),
    "a wrong check value in each": lambda: patched(72, struct.pack(">i", 123456789)),
    "a wrong check value in one": lambda: patched(72, bytes(4), slice(5, 6)),
    "little-endian": lambda: NOISE.join(packed(byteorder="<")),
    "full SEED": lambda: volume_headers() + b"".join(packed(reclen=4096)),
}


@pytest.mark.parametrize("how", WHOLE)
def test_odd_files_give_every_sample(how):
    counts, said = read(WHOLE[how]())
    assert np.array_equal(counts, COUNTS)
    assert said == []


@pytest.mark.parametrize(
    ("at", "new"),
    [(200, b"\x7f\xff\x7f\xff"), (68, b"\1\0\0\0"), (54, b"\x14"), (6, b"?"), (52, b"\x63")],
    ids=["a difference", "the first sample", "the length", "the header", "the encoding"],
)
def test_a_damaged_record_is_named_and_spoils_only_itself(at, new):
    counts, said = read(patched(at, new, slice(5, 6)))
    sizes = [struct.unpack_from(">H", record, 30)[0] for record in packed()]
    assert np.array_equal(counts, np.delete(COUNTS, slice(sum(sizes[:5]), sum(sizes[:6]))))
    assert "damaged" in said[0]


def test_a_file_that_is_passed_over_is_named(same, folder, stream, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    stream[:1].write(str(tmp_path / "other.txt"), "SLIST")
    (tmp_path / "mystery.dat").write_bytes(bytes(range(256)))
    (tmp_path / "old.mseed").write_bytes(b"".join(packed()))
    (tmp_path / "notes.txt").write_text("unrelated")
    said = " ".join(same(tmp_path)["warnings"])
    named = [name in said for name in ("other.txt", "mystery.dat", "old.mseed", "notes.txt")]
    assert named == [True, True, True, False]


def test_full_seed_gives_records_and_responses(mwpd, tmp_path):
    path = shutil.copy(next(OBSPY.rglob("fullseed.mseed")), tmp_path)
    time = obspy.read(str(path))[0].stats.starttime - 10
    place = ("--time", time, "--latitude", 0, "--longitude", 0, "--depth", 10)
    (station,) = mwpd("measure", tmp_path, "--json", *place).json["stations"]
    assert (station["id"], station["distance_deg"]) == ("GE.APE..BHZ", pytest.approx(44, abs=1))


@pytest.mark.parametrize("count", [6000, 5998])
def test_sac_as_text_whose_last_line_is_short(count):
    data = io.BytesIO()
    obspy.Trace(COUNTS[:count], {"station": "STA", "channel": "BHZ"}).write(data, "SACXY")
    header = data.getvalue().splitlines()[:30]
    rows = [b"%15d" * len(row) % tuple(row) for row in np.split(COUNTS[:count], range(5, count, 5))]
    record, _ = sac.read_sac(b"\n".join([*header, *rows, b""]), pytest.fail)
    assert np.array_equal(record.counts, COUNTS[:count])


def test_xz(same, folder, tmp_path):
    (tmp_path / "packed").write_bytes(
        lzma.compress((folder / "waveforms.mseed").read_bytes(), preset=0)
    )
    same(folder, "--waveforms", tmp_path / "packed")


@pytest.mark.parametrize(("taps", "is_named"), [([1], False), ([0.1, 0.8, 0.1], True)])
def test_samples_that_were_processed_are_named(same, folder, stream, tmp_path, taps, is_named):
    for trace in stream:
        trace.data = np.convolve(trace.data, taps, "same") - 0.37
    stream.write(str(tmp_path / "floats"), "MSEED", encoding="FLOAT64")
    warnings = same(folder, "--waveforms", tmp_path / "floats")["warnings"]
    assert ["not raw counts" in warning for warning in warnings] == [True] * is_named
