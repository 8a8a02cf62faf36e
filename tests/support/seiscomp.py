"""A real SeisComP of the tests' own: scmaster on 127.0.0.1, in a temporary folder."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.data import CHECKOUT
from tests.support.databases import SQLite
from tests.support.waiting import free_port, wait_for

INSTALLED = Path(os.environ.get("SEISCOMP_ROOT") or Path.home() / "seiscomp")
SCHEMAS = INSTALLED / "share" / "db"


def _why_absent():
    if not (INSTALLED / "bin" / "scmaster").exists():
        return "no SeisComP at $SEISCOMP_ROOT or ~/seiscomp"
    command = [INSTALLED / "bin/seiscomp", "exec", sys.executable, "-c", "import seiscomp.client"]
    if subprocess.run(command, capture_output=True, check=False).returncode:
        return "SeisComP's bindings were not built for this Python"
    return ""


WHY_ABSENT = _why_absent()
HAS_SEISCOMP = not WHY_ABSENT
needs_seiscomp = pytest.mark.skipif(not HAS_SEISCOMP, reason=WHY_ABSENT)
_SERVERS = ["MariaDB", "PostgreSQL"]
on_database_servers = pytest.mark.parametrize("database", _SERVERS, indirect=True)
on_every_database = pytest.mark.parametrize("database", ["SQLite", *_SERVERS], indirect=True)
SCMWPD = [sys.executable, "-m", "seiscomp_mwpd.bus.launch"]
_INVENTORIES = {}  # as SCML, by the StationXML
_OWN_FILES = (
    "scmwpd",
    "scmwpd.py",
    "scmwpd.cfg",
    "scmwpd.xml",
    "mwpd",
    "seiscomp_mwpd",
)


def needs_plugin(name):
    absent = not (INSTALLED / "share/plugins" / f"{name}.so").exists()
    return pytest.mark.skipif(absent, reason=f"this SeisComP has no plugin {name}")


def processes():
    """Process id to the id of its parent, for those that live."""
    parents = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            state, parent = stat.read_text().rpartition(")")[2].split()[:2]
            if state != "Z":
                parents[int(stat.parent.name)] = int(parent)
    return parents


def descendants(pid):
    parents, family = processes(), [pid]
    for member in family:
        family += [child for child, parent in parents.items() if parent == member]
    return family[1:]


def _linked_root(root):
    """The installed programs with none of the installation's configuration or state."""
    for part in (
        "bin",
        "sbin",
        "lib",
        "lib/python",
        "share",
        "etc/init",
        "etc/defaults",
        "etc/descriptions",
    ):
        (root / part).mkdir(parents=True, exist_ok=True)
        for entry in (INSTALLED / part).glob("*"):
            if entry.name not in (*_OWN_FILES, "python", "__pycache__"):
                (root / part / entry.name).symlink_to(entry)
    for name in ("seiscomp", "seiscomp-control.py"):  # they find the root from their place
        (root / "bin" / name).unlink(missing_ok=True)
        shutil.copy(INSTALLED / "bin" / name, root / "bin")
    for part in ("etc/key", "etc/inventory", "var/run", "var/log", "local"):
        (root / part).mkdir(parents=True)


class System:
    def __init__(self, root):
        self.root, self.port = root, free_port()
        self.server, self._started = f"127.0.0.1:{self.port}/production", []
        _linked_root(root)
        self.configure(
            "global",
            **{
                "connection.server": self.server,
                "recordstream": "file:///dev/null",
                "agencyID": "TEST",
                "logging.level": 3,
            },
        )
        self.configure("scmaster", **{"interface.bind": f"127.0.0.1:{self.port}"})
        self.use(SQLite(root / "seiscomp.sqlite", SCHEMAS))
        self.environment = {
            **os.environ,
            "SEISCOMP_ROOT": str(root),
            "SEISCOMP_LOCAL_CONFIG": str(root / "local"),
            "PATH": f"{root}/bin:{os.environ['PATH']}",
            "LD_LIBRARY_PATH": f"{root}/lib:{os.environ.get('LD_LIBRARY_PATH', '')}".rstrip(":"),
            "PYTHONPATH": f"{root}/lib/python:{CHECKOUT}",
            "PYTHONDONTWRITEBYTECODE": "",  # else each process compiles the bindings anew
        }

    def use(self, database):
        self.database, store = database, "queues.production.processors.messages.dbstore"
        self.configure("global", **{"core.plugins": database.plugin})
        keys = {"driver": database.driver, "read": database.address, "write": database.address}
        self.configure("scmaster", **{f"{store}.{key}": value for key, value in keys.items()})

    def configure(self, module, **keys):
        with (self.root / "etc" / f"{module}.cfg").open("a") as lines:
            lines.writelines(f"{key} = {value}\n" for key, value in keys.items())

    def configure_neighbours(self, path=CHECKOUT / "config/neighbours.cfg"):
        """Each block of the recommended lines goes into the file that it names."""
        for block in path.read_text().split("\n\n")[1:]:
            with (self.root / block.split()[1].rstrip(":")).open("a") as lines:
                lines.write(block + "\n")

    def run(self, *command, check=True, timeout_s=180, **options):
        done = subprocess.run(
            [*map(str, command)], env=self.environment, cwd=self.root, capture_output=True,
            text=True, timeout=timeout_s, check=False, **options,
        )  # fmt: skip
        assert not (check and done.returncode), f"{command}: {done.stdout}{done.stderr}"
        return done

    def spawn(self, name, *command):
        """It is stopped with the system, and `log(name)` has its output."""
        with (self.root / f"{name}.out").open("w") as output:
            process = subprocess.Popen(
                [*map(str, command)], env=self.environment, cwd=self.root, stdout=output,
                stderr=output,
            )  # fmt: skip
        self._started.append(process)
        return process

    def watch_preferred_magnitudes(self):
        """Returns a function that gives their ids so far."""
        self.spawn("alerting", sys.executable, "-m", "tests.support.alerting")
        wait_for(lambda: "subscribed" in self.log("alerting"))
        return lambda: self.log("alerting").partition("subscribed\n")[2].splitlines()

    def start(self, name, *arguments):
        command = SCMWPD if name == "scmwpd" else [name]
        process = self.spawn(name, *command, "--console=1", *arguments)
        ready = {"scmwpd": "listening", "scmaster": ""}.get(name, "Starting message thread")
        wait_for(lambda: process.poll() is not None or ready in self.log(name), f"{name} to start")
        assert process.poll() is None, self.log(name)
        if name == "scmaster":
            wait_for(self._listens, "scmaster's port")
        return process

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def log(self, name="scmwpd"):
        return (self.root / f"{name}.out").read_text(errors="replace")

    def inventory(self, stationxml):
        path = self.root / "etc" / "inventory" / "inventory.xml"
        content = Path(stationxml).read_bytes()
        if content not in _INVENTORIES:
            _INVENTORIES[content] = self.run("fdsnxml2inv", stationxml).stdout
        path.write_text(_INVENTORIES[content])
        return path

    def dispatch(self, document, operation="add"):
        path = self.root / "dispatched.xml"
        path.write_text(document)
        self.send("scdispatch", "-i", path, "-O", operation)

    def locate(self, document, phase_s=None):
        """`phase_s` is the fraction of a second, by the clock, at which it is sent."""
        (self.root / "located.xml").write_text(document)
        phase = [] if phase_s is None else [phase_s]
        self.run(sys.executable, "-m", "tests.support.locator", self.server, "located.xml", *phase)

    def send(self, tool, *arguments):
        """Some versions' tools now and then hang after their work, and are then ended."""
        done = "Waiting for message thread"
        with (self.root / "tool.out").open("w") as output:
            command = [tool, "--console=1", *map(str, arguments)]
            process = subprocess.Popen(command, env=self.environment, stdout=output, stderr=output)
        wait_for(lambda: process.poll() is not None or done in self.log("tool"), tool)
        process.kill()
        process.wait()
        assert process.returncode == 0 or done in self.log("tool"), self.log("tool")

    def control(self, *arguments):
        """The `seiscomp` command. It is repeated if one of its tools hangs in that way."""
        for _ in range(4):
            with subprocess.Popen(
                ["seiscomp", "--asroot", *arguments], env=self.environment, text=True,
                stdout=subprocess.PIPE, stderr=subprocess.STDOUT, start_new_session=True,
            ) as process:  # fmt: skip
                try:
                    return process.communicate(timeout=30)[0]
                except subprocess.TimeoutExpired:
                    os.killpg(process.pid, signal.SIGKILL)
        raise TimeoutError(arguments)

    def rows(self, sql, *values):
        return self.database.rows(sql, *values)

    def magnitudes(self, origin_id=None, kind="Mwpd"):
        """With their comments, by id."""
        found = self.rows(
            "select M.*, P.publicID, O.publicID as origin from Magnitude M "
            "join PublicObject P on P._oid = M._oid join PublicObject O on O._oid = M._parent_oid "
            "where M.type = ? and O.publicID = coalesce(?, O.publicID)", kind, origin_id,
        )  # fmt: skip
        for row in found:
            row["comments"] = self.comments(row["publicID"])
        return found

    def event_id(self):
        """Of the only event."""
        sql = "select publicID from Event join PublicObject using (_oid)"
        [row] = wait_for(lambda: self.rows(sql), "an event")
        return row["publicID"]

    def comments(self, public_id):
        sql = "select * from Comment join PublicObject P on P._oid = _parent_oid where publicID = ?"
        return {row["id"]: row["text"] for row in self.rows(sql, public_id)}

    def wait_for_magnitude(self, origin_id, condition=None, kind="Mwpd", status="final"):
        def found():
            for row in self.magnitudes(origin_id, kind):
                state = next((v for k, v in row["comments"].items() if k.endswith("Status")), "")
                if state.startswith(status) and (condition is None or condition(row)):
                    return row
            return None

        # Twice, since the first row may have been read before the update that its status ends.
        return wait_for(lambda: found() and found(), f"a {status} {kind} on {origin_id}")

    def wait_for_value(self, origin_id, value, count, kind="Mwpd", within=0.011):
        """A final value still moves a little while the last records arrive."""

        def is_it(row):
            return row["stationCount"] == count and abs(row["magnitude_value"] - value) < within

        return self.wait_for_magnitude(origin_id, is_it, kind)

    def stop(self, process, how=signal.SIGTERM):
        process.send_signal(how)
        try:
            return process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()
            raise

    def close(self):
        for process in reversed(self._started):
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.stop(process)
