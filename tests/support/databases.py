"""SeisComP's three kinds of database, each in a temporary folder. Servers bind to 127.0.0.1.

`rows` takes SQL with SQLite's names and gives the same answer on each.
"""

import contextlib
import csv
import io
import itertools
import os
import shutil
import signal
import sqlite3
import subprocess
import tempfile
from pathlib import Path

from tests.support.waiting import free_port, wait_for

_NUMBERS = itertools.count()


class SQLite:
    driver, plugin = "sqlite3", "dbsqlite3"

    def __init__(self, path, schemas):
        self.address = path
        with contextlib.closing(sqlite3.connect(path)) as connection:
            connection.execute("pragma journal_mode = wal")  # readers then never meet a lock
            connection.executescript((schemas / "sqlite3.sql").read_text())

    def __str__(self):
        return str(self.address)

    def execute(self, sql):
        with contextlib.closing(sqlite3.connect(self.address, timeout=30)) as connection:
            connection.executescript(sql)

    def rows(self, sql, *values):
        with contextlib.closing(sqlite3.connect(self.address, timeout=30)) as connection:
            connection.row_factory = sqlite3.Row
            return [dict(row) for row in connection.execute(sql, values)]


class _Row(dict):
    """PostgreSQL gives names in lower case."""

    def __missing__(self, name):
        return dict(self)[name.lower()]


def _typed(name, text):
    if name == "text" or text == "NULL":
        return text if name == "text" else None
    for convert in (int, float, {"t": 1, "f": 0}.__getitem__):
        with contextlib.suppress(ValueError, KeyError):
            return convert(text)
    return text


def _literal(value):
    return "NULL" if value is None else "'{}'".format(value.replace("'", "''"))


def _program(name, *folders):
    found = shutil.which(name, path=os.pathsep.join([*map(str, folders), os.environ["PATH"]]))
    return found and Path(found).resolve()


def _run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert not done.returncode, f"{command}: {done.stdout}{done.stderr}"
    return done.stdout


class _Server:
    """Its clock shows UTC-4. It holds one database at a time, made by `renew`."""

    def __init__(self):
        # Neither server runs as root, and another user cannot enter pytest's folders.
        self.folder, self.port = Path(tempfile.mkdtemp(prefix=self.driver)), free_port()
        self._as_user = {"cwd": self.folder}
        if os.geteuid() == 0:
            shutil.chown(self.folder, "nobody")
            self._as_user["user"] = "nobody"
        self._process, self._name = None, self.first_database
        _run(*self._initialise(), **self._as_user)
        self.start()

    @property
    def address(self):
        return f"sysop:sysop@127.0.0.1:{self.port}/{self._name}"

    def start(self):
        with (self.folder / "log").open("a") as log:
            self._process = subprocess.Popen(self._serve(), stdout=log, stderr=log, **self._as_user)

        def answers():
            assert self._process.poll() is None, (self.folder / "log").read_text()
            with contextlib.suppress(AssertionError):
                return self.execute("select 1")

        try:
            wait_for(answers, f"{self.driver} to start")
        except BaseException:
            self._process.kill()
            raise

    def stop(self):
        self._process.send_signal(self.stop_signal)
        self._process.wait(60)

    def close(self):
        self.stop()
        shutil.rmtree(self.folder)

    def renew(self, schemas):
        if self._process.poll() is not None:
            self.start()
        name = f"seiscomp{next(_NUMBERS)}"
        self.execute(f"create database {name}")
        self._name = name
        self._define(schemas)
        return self

    def execute(self, sql):
        return _run(*self._client(), input=sql)

    def rows(self, sql, *values):
        table = io.StringIO(self._answer(sql.replace("?", "{}").format(*map(_literal, values))))
        return [
            _Row({name: _typed(name, text) for name, text in row.items()})
            for row in csv.DictReader(table, dialect=self.dialect)
        ]


class MariaDB(_Server):
    driver, plugin, first_database = "mysql", "dbmysql", "mysql"
    dialect, stop_signal = "excel-tab", signal.SIGTERM
    server = _program("mariadbd", "/usr/sbin", "/usr/libexec")

    def _options(self):
        small = ["--innodb-log-file-size=8M", "--innodb-flush-log-at-trx-commit=0"]
        return ["--no-defaults", f"--datadir={self.folder}/data", *small]

    def _initialise(self):
        return ["mariadb-install-db", *self._options(), "--skip-test-db"]

    def _serve(self):
        return [
            self.server, *self._options(), "--bind-address=127.0.0.1", f"--port={self.port}",
            f"--socket={self.folder}/socket", "--skip-grant-tables", "--default-time-zone=-04:00",
            "--character-set-server=utf8mb4", "--collation-server=utf8mb4_bin",
        ]  # fmt: skip

    def _client(self):
        return ["mariadb", "--no-defaults", "-B", "-h127.0.0.1", f"-P{self.port}", self._name]

    def _define(self, schemas):
        self.execute((schemas / "mysql.sql").read_text())

    def _answer(self, sql):
        return self.execute(sql)


class PostgreSQL(_Server):
    driver, plugin, first_database = "postgresql", "dbpostgresql", "postgres"
    dialect, stop_signal = "excel", signal.SIGINT
    server = _program("postgres", *sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True))

    def _initialise(self):
        initdb = self.server.with_name("initdb")
        return [
            initdb,
            "-D",
            "data",
            "-U",
            "sysop",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--no-locale",
            "-N",
        ]

    def _serve(self):
        keys = ("timezone=<-04>+4", "fsync=off", "unix_socket_directories=")
        options = [word for key in keys for word in ("-c", key)]
        return [self.server, "-D", "data", "-h", "127.0.0.1", "-p", str(self.port), *options]

    def _client(self):
        output = ["-qX", "--csv", "-P", "null=NULL", "-v", "ON_ERROR_STOP=1"]
        psql = self.server.with_name("psql")
        return [psql, *output, f"postgresql://{self.address}"]

    def _define(self, schemas):
        """With a view of each table in which the columns lack SeisComP's prefix."""
        self.execute((schemas / "postgres.sql").read_text())
        self.execute(
            "create schema plain; "
            "select format('create view plain.%I as select %s from public.%I', table_name, "
            "string_agg(format('%I as %I', column_name, regexp_replace(column_name, '^m_', '')), "
            "','), table_name) from information_schema.columns where table_schema = 'public' "
            "group by table_name \\gexec"
        )

    def _answer(self, sql):
        return self.execute(f"set search_path = plain; {sql}")
