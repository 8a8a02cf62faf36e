"""What the first release left in an installation. `first_release/` has its settings, its lines for
the neighbours, and the objects that it stored for the synthetic Mw 7.2."""

import re
import shutil
from pathlib import Path

import pytest

from tests.support import scml
from tests.support.seiscomp import SCMWPD, needs_seiscomp, wait_for

pytestmark = needs_seiscomp
FIRST = Path(__file__).with_name("first_release")
TABLES = ("Amplitude", "StationMagnitude", "StationMagnitudeContribution", "Magnitude")


def test_its_objects_are_updated_in_place_under_its_configuration(bus, start, folder):
    def rows():
        return {name: [row["_oid"] for row in bus.rows(f"select * from {name}")] for name in TABLES}

    shutil.copy(FIRST / "scmwpd.cfg", bus.root / "etc")
    bus.configure_neighbours(FIRST / "neighbours.cfg")
    bus.start("scevent")
    stored = (FIRST / "stored.xml").read_text()
    author = re.findall("<author>(scmwpd@.*?)</author>", stored)[0]
    bus.configure("scmwpd", author=author)
    bus.dispatch(stored)
    old = bus.wait_for_magnitude("origin1")
    event_id, before = bus.event_id(), rows()
    assert len(before["Amplitude"]) == 8

    start(folder)
    bus.run(*SCMWPD, "--origin-id=origin1", "--set-source-type", "continental")
    new = bus.wait_for_magnitude(
        "origin1", lambda row: row["comments"]["mwpdSourceRule"] == "given"
    )
    assert new["magnitude_value"] < old["magnitude_value"] - 0.1
    assert new["creationInfo_creationTime"] == old["creationInfo_creationTime"]
    assert new["comments"].keys() >= old["comments"].keys()
    assert rows() == before
    wait_for(lambda: bus.rows("select * from Event")[0]["preferredMagnitudeID"] == old["publicID"])
    wait_for(lambda: bus.comments(event_id).get("mwpdTsunami") == new["comments"]["mwpdTsunami"])
    assert "error" not in bus.log("scmaster").lower()


def test_its_stored_event_gains_the_one_answer(bus, start, folder):
    stored = (FIRST / "stored.xml").read_text()
    bus.dispatch(stored)
    bus.dispatch(scml.document(scml.event("event1", "origin1")))
    wait_for(lambda: bus.rows("select * from OriginReference"))
    start(folder)
    best = bus.wait_for_magnitude("origin1", kind="Mw(PW)", status="")
    [mwpd] = bus.magnitudes("origin1")
    assert best["magnitude_value"] == pytest.approx(mwpd["magnitude_value"], abs=0.2)
