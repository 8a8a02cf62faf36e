"""An operator's way, from installation to scbulletin."""

import json
import os
import re
import shutil
import signal
from dataclasses import replace

import pytest

from seiscomp_mwpd.bus.setup.descriptions import as_text, module_options
from seiscomp_mwpd.settings.measurement import StationSettings
from seiscomp_mwpd.settings.options import options_of
from tests.support import scml
from tests.support.data import CHECKOUT, MWPD, mwpd_of, synthetic
from tests.support.seiscomp import SCMWPD, needs_seiscomp, processes, wait_for

pytestmark = needs_seiscomp


def install_with_pip(system):
    system.run(*MWPD, "install-module", system.root)


def install_with_cmake(system):
    if not shutil.which("cmake"):
        pytest.skip("cmake is not installed")
    if system.run("seiscomp-python", "-c", "import numpy", check=False).returncode:
        pytest.skip("SeisComP's own Python has no NumPy")
    system.run("cmake", "-S", CHECKOUT, "-B", "build", f"-DCMAKE_INSTALL_PREFIX={system.root}")
    system.run("cmake", "--install", "build")
    system.environment["PYTHONPATH"] = f"{system.root}/lib/python"


@pytest.fixture
def seiscomp(system):
    # Else it would start the installation's own scmaster, which listens on every address.
    assert f'SEISCOMP_ROOT="{system.root}"' in system.control("print", "env")
    yield system.control
    system.control("stop")


@pytest.mark.parametrize("install", [install_with_pip, install_with_cmake])
def test_from_installation_to_the_bulletin(system, seiscomp, folder, install):
    install(system)
    system.inventory(folder / "stations.xml")
    system.configure("scmwpd", recordstream=f"file://{folder}/waveforms.mseed")
    lines = (CHECKOUT / "config/neighbours.cfg").read_text().splitlines()
    (system.root / "etc/scevent.cfg").write_text(
        "\n".join(x for x in lines if x.startswith("eventA"))
    )
    keys = system.root / "etc/key"
    (keys / "scmwpd").mkdir(exist_ok=True)
    (keys / "scmwpd/profile_soft").write_text("correction = -0.3\n")
    (keys / "scmwpd/station_XX_S007").write_text("enable = false\n")
    for number in range(8):
        (keys / f"station_XX_S00{number}").write_text("scmwpd:soft\n" if number < 7 else "scmwpd\n")
    seiscomp("enable", "scmwpd", "scevent")
    seiscomp("start", "scmaster")
    seiscomp("update-config", "inventory")
    seiscomp("update-config", "scmwpd")
    seiscomp("start")
    wait_for(lambda: re.search(r"scmwpd +is running", seiscomp("status")))
    log = system.root / "local/log/scevent.log"
    wait_for(lambda: log.exists() and "Starting message thread" in log.read_text())
    system.dispatch(scml.located(synthetic()))

    bindings = {f"XX.S00{n}": StationSettings(enable=n < 7, correction=-0.3) for n in range(8)}
    expected = mwpd_of(
        replace(synthetic(), event=replace(synthetic().event, bindings=bindings))
    ).value
    assert expected < mwpd_of(synthetic()).value - 0.25
    stored = system.wait_for_magnitude("origin1", lambda row: row["stationCount"] == 7)
    assert stored["magnitude_value"] == pytest.approx(expected, abs=0.005)
    best = system.wait_for_magnitude("origin1", kind="Mw(PW)")
    sql = "select publicID from Event join PublicObject using (_oid) where preferredMagnitudeID = ?"
    event = wait_for(lambda: system.rows(sql, best["publicID"]), "Mw(PW) to be preferred")[0]
    bulletin = system.run(
        "scbulletin", "-d", f"sqlite3://{system.database}", "-E", event["publicID"], "-3"
    )
    assert re.search(rf"Mw\(PW\) +{best['magnitude_value']:.2f}.*preferred", bulletin.stdout)
    assert re.search(rf"Mwpd +{stored['magnitude_value']:.2f}", bulletin.stdout)

    system.run(system.root / "share/scmwpd/remeasure", "origin1", event["publicID"])
    wait_for(lambda: "mwpdOperatorRequest" in system.comments(event["publicID"]))

    pid_file = system.root / "var/run/scmwpd.pid"
    killed = int(pid_file.read_text())
    os.kill(killed, signal.SIGKILL)
    wait_for(lambda: killed not in processes())
    seiscomp("check", "scmwpd")
    wait_for(lambda: re.search(r"scmwpd +is running", seiscomp("status", "scmwpd")))
    seiscomp("stop", "scmwpd")
    assert re.search(r"scmwpd +is not running", seiscomp("status", "scmwpd"))

    (keys / "scmwpd/profile_soft").write_text("correction = much\n")
    seiscomp("update-config", "scmwpd")
    assert "binding of XX.S000: correction" in system.run("scmwpd", check=False).stderr


def test_seiscomp_parses_the_description_and_the_defaults(system):
    install_with_pip(system)
    script = """
import json, sys
from seiscomp import system

schema, model = system.SchemaDefinitions(), system.Model()
assert schema.load("etc/descriptions") and model.create(schema)
module = model.module("scmwpd")
holder = module if sys.argv[1] == "module" else module.createProfile("new")
found = [holder.findParameter(key).definition for key in sys.argv[2:]]
print(json.dumps([[each.defaultValue, each.unit, each.description] for each in found]))
"""
    for holder, options in (
        ("module", module_options()),
        ("binding", options_of(StationSettings).values()),
    ):
        parsed = system.run(SCMWPD[0], "-c", script, holder, *(entry.key for entry in options))
        assert json.loads(parsed.stdout) == [[as_text(o.default), o.unit, o.help] for o in options]
    assert "--set-source-type" in system.run("scmwpd", "--help", check=False).stdout


@pytest.mark.parametrize("install", [install_with_pip, install_with_cmake])
def test_an_alias_has_its_own_settings_and_bindings(system, seiscomp, folder, install):
    install(system)
    seiscomp("alias", "create", "scmwpd2", "scmwpd")
    system.inventory(folder / "stations.xml")
    own = {"recordstream": f"file://{folder}/waveforms.mseed", "publish.magnitudes": "Mwpd"}
    system.configure("scmwpd2", **own, **{"types.Mwpd": "Mwpd2"})
    keys = system.root / "etc/key"
    (keys / "scmwpd2").mkdir()
    (keys / "scmwpd2/profile_off").write_text("enable = false\n")
    (keys / "station_XX_S000").write_text("scmwpd2:off\n")
    seiscomp("start", "scmaster")
    seiscomp("update-config", "inventory")
    seiscomp("update-config", "scmwpd2")
    seiscomp("start", "scmwpd2")
    log = system.root / "local/log/scmwpd2.log"
    wait_for(lambda: log.exists() and "listening" in log.read_text())
    system.dispatch(scml.located(synthetic()))
    assert system.wait_for_magnitude("origin1", lambda row: row["stationCount"] == 7, "Mwpd2")
    assert re.search(r"scmwpd +is not running", seiscomp("status", "scmwpd"))


def test_the_launcher_of_the_first_release_keeps_the_modules_name(system):
    system.configure("scmwpd", minMagnitude="much")
    assert "minMagnitude" in system.run(*SCMWPD, check=False).stderr
