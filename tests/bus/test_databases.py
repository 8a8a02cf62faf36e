"""Restarts and recovery on each kind of database. The servers' clocks show UTC-4."""

import math
import signal
import time
from dataclasses import replace

from tests.support import scml
from tests.support.data import GREAT, mwpd_of, synthetic
from tests.support.seiscomp import (
    SCMWPD,
    needs_seiscomp,
    on_database_servers,
    on_every_database,
    wait_for,
)

pytestmark = needs_seiscomp


def backdate(database, hours):
    """As if the events and origins had been stored so long ago."""
    then = {
        "sqlite3": f"datetime('now', '-{hours} hours')",
        "mysql": f"now() - interval {hours} hour",
        "postgresql": f"now() - interval '{hours} hours'",
    }[database.driver]
    for table in ("Event", "Origin"):
        # A trigger would set the time to now again.
        trigger = {"sqlite3": f"{table}Update", "postgresql": f"{table}_update on {table}"}
        if database.driver in trigger:
            database.execute(f"drop trigger if exists {trigger[database.driver]}")
        database.execute(f"update {table} set _last_modified = {then}")


@on_every_database
def test_a_late_start_finds_old_earthquakes_that_were_stored_lately(bus, start, folder):
    place = synthetic().event.hypocentre
    stale, loose = (replace(place, time=place.time - days * 86400) for days in (1, 2))
    bus.dispatch(scml.document(scml.origin("stale", stale), scml.event("event0", "stale")))
    bus.dispatch(scml.document(scml.origin("stale-loose", replace(place, time=place.time - 9e5))))
    wait_for(lambda: len(bus.rows("select * from Origin")) == 2)
    backdate(bus.database, 4)
    bus.dispatch(scml.document(scml.origin("loose", loose)))
    bus.dispatch(scml.document(scml.origin("origin1", place), scml.event("event1", "origin1")))
    wait_for(lambda: len(bus.rows("select * from OriginReference")) == 2)
    start(folder)
    bus.wait_for_magnitude("origin1")
    wait_for(lambda: "loose: requesting" in bus.log())
    assert "1 recent events" in bus.log()
    assert "stale" not in bus.log()


@on_database_servers
def test_module_and_scmaster_are_killed_and_one_mwpd_is_finished(
    bus, start, great_folder, seedlink
):
    inputs = synthetic(GREAT, 10)
    p_times = sorted(site.p_time for site in scml.sites_of(inputs))
    bus.start("scevent")
    module = start(great_folder, seedlink.url)
    bus.dispatch(scml.located(inputs))
    seedlink.release_until(p_times[3] + 45)
    early = bus.wait_for_magnitude("origin1", status="provisional")

    bus.stop(module, signal.SIGKILL)
    seedlink.release_until(p_times[6] + 45)
    start(great_folder, seedlink.url)
    bus.wait_for_magnitude("origin1", lambda row: row["stationCount"] > 4, "Mw(PW)", "")
    bus.stop(bus.master, signal.SIGKILL)
    wait_for(lambda: "Connection lost" in bus.log())
    seedlink.release_until(math.inf)
    bus.start("scmaster")

    bus.wait_for_value("origin1", mwpd_of(inputs).value, 10)
    assert [row["_oid"] for row in bus.magnitudes()] == [early["_oid"]]
    assert len(bus.rows("select * from StationMagnitude where type = 'Mwpd'")) == 10


@on_database_servers
def test_a_database_that_is_down_is_not_taken_for_a_deleted_event(
    bus, start, great_folder, seedlink
):
    inputs = synthetic(GREAT, 10)
    start(great_folder, seedlink.url)
    origin = scml.origin("origin1", inputs.event.hypocentre)
    bus.dispatch(scml.document(origin, scml.event("event1", "origin1")))
    wait_for(lambda: seedlink.asked)

    # The module looks at the database after a reconnection, and then finds it unreadable.
    bus.stop(bus.master)
    wait_for(lambda: "Connection lost" in bus.log())
    bus.database.execute("alter table Event rename to Hidden")
    bus.start("scmaster")
    wait_for(lambda: "the database does not answer" in bus.log())
    bus.database.stop()
    time.sleep(6)  # for one attempt on the stopped server
    bus.database.start()
    bus.database.execute("alter table Hidden rename to Event")
    wait_for(lambda: "1 recent events" in bus.log())
    seedlink.release_until(math.inf)
    assert bus.wait_for_magnitude("origin1", lambda row: row["stationCount"] == 10)
    assert "no longer wanted" not in bus.log()


def test_an_undated_source_type_does_not_beat_a_newer_one_after_a_restart(bus, start, folder):
    comment = "<comment><text>other</text><id>mwpdOperatorType</id></comment>"
    mb = scml.magnitude("origin1/mb", more=scml.signed(at=time.time() - 60) + comment)
    origin = scml.origin("origin1", synthetic().event.hypocentre, mb=None, more=mb)
    bus.dispatch(scml.document(origin, scml.event("event1", "origin1")))
    wait_for(lambda: bus.rows("select * from OriginReference"))
    bus.run(*SCMWPD, "--event-id", "event1", "--set-source-type", "continental")
    wait_for(lambda: bus.comments("event1"))
    start(folder)
    assert bus.wait_for_magnitude("origin1")["comments"]["mwpdSourceType"] == "continental"
