import csv
import shutil
import signal
import subprocess

import pytest

from seiscomp_mwpd.commands.batch_run import find_jobs
from seiscomp_mwpd.formats.readers.config_file import read_keys
from tests.support.data import EVENTS, MWPD, mwpd_of, needs_shared, synthetic


def rows_of(path):
    with path.open(newline="") as table:
        return {row["event"]: row for row in csv.DictReader(table)}


def test_calibration_against_reference_magnitudes(mwpd, folder, tmp_path):
    names = ["=cmd()", "b", "c"]
    for name in names:
        shutil.copytree(folder, tmp_path / "events" / name)
    value = mwpd_of(synthetic()).value
    (tmp_path / "mw.csv").write_text("event,mw\n" + "".join(f"{n},{value - 0.4}\n" for n in names))
    arguments = (
        "batch",
        tmp_path / "events",
        "-o",
        tmp_path / "out.csv",
        "--reference",
        tmp_path / "mw.csv",
    )
    done = mwpd(*arguments, "--magnitudes", "Mwpd")
    assert list(rows_of(tmp_path / "out.csv")) == ["'=cmd()", "b", "c"]
    assert "+0.40" in done.out
    assert (tmp_path / "out-comparison.png").read_bytes().startswith(b"\x89PNG")
    binding = read_keys(tmp_path / "out-bindings/station_XX_S000")
    assert float(binding["correction"]) == pytest.approx(-0.2, abs=0.06)

    proposed = [line for line in done.out.splitlines() if line.startswith("stations.")]
    (tmp_path / "bindings.cfg").write_text("\n".join(proposed))
    mwpd(*arguments, "--config", tmp_path / "bindings.cfg")
    assert float(rows_of(tmp_path / "out.csv")["b"]["Mwpd"]) == pytest.approx(value - 0.2, abs=0.03)


@pytest.mark.parametrize("real", [False, pytest.param(True, marks=needs_shared)])
def test_interrupted_and_resumed_gives_the_same_csv(folder, tmp_path, real):
    events = tmp_path / "events"
    corrupt = shutil.copytree(folder, events / "corrupt")
    (corrupt / "waveforms.mseed").write_bytes(b"000001D " + b"x" * 5000)
    sources = [*EVENTS.iterdir()] if real else [folder] * 12
    for number, source in enumerate(sources):
        (events / f"set{number}").symlink_to(source)

    def command(name):
        return [*MWPD, "batch", events, "-o", tmp_path / name]

    subprocess.run(command("whole.csv"), capture_output=True, check=True)
    with subprocess.Popen(
        [*command("resumed.csv"), "--jobs", "1"], stderr=subprocess.PIPE
    ) as first:
        assert first.stderr.readline().startswith(b"[1/")
        first.send_signal(signal.SIGINT)
        assert first.wait() == 130
    assert not (tmp_path / "resumed.csv").exists()
    second = subprocess.run(command("resumed.csv"), capture_output=True, text=True, check=True)
    assert "resuming" in second.stderr
    assert (tmp_path / "resumed.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()
    rows = rows_of(tmp_path / "whole.csv")
    assert rows.pop("corrupt")["status"] == "error"
    assert sum(row["status"] == "measured" for row in rows.values()) >= 12


def test_an_event_folder_is_told_from_a_folder_with_a_catalogue(folder, tmp_path):
    table = "time,lat,lon,depth\n2020-01-01T00:00:00,-20,-70.7,25\n"
    comment = f"?><!-- {'terms ' * 3000} -->"
    for name, text in (
        ("a", table),
        ("b", (folder / "event.xml").read_text().replace("?>", comment)),
    ):
        shutil.copytree(
            folder, tmp_path / name / "data", ignore=shutil.ignore_patterns("event.xml")
        )
        (tmp_path / name / "event").write_text(text)
    (tmp_path / "catalogue.csv").write_text(table)
    assert [job.name for job in find_jobs([tmp_path], [])] == ["a", "b"]
