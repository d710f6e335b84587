"""A throwaway PostgreSQL cluster on loopback."""

import itertools
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import psycopg
import pytest

PASSWORD = "s3cret@/#word"


def _programs():
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = installed[-1] if installed else shutil.which("initdb")
    return Path(initdb).parent if initdb else None


class Cluster:
    def __init__(self, programs):
        self._programs = programs
        self._numbers = itertools.count()
        # The server refuses to run as root, and its user cannot enter pytest's folders.
        self._user = "postgres" if getattr(os, "geteuid", lambda: 1)() == 0 else None
        self.folder = Path(tempfile.mkdtemp(prefix="capbench-postgres-"))
        self.running = False
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]

    def create(self):
        (self.folder / "password").write_text(PASSWORD)
        for path in (self.folder, self.folder / "password") if self._user else ():
            shutil.chown(path, self._user)
        options = "-D data -U lab -A password --pwfile password -E UTF8 --locale C --no-sync"
        self._run("initdb", *options.split())
        with (self.folder / "data/postgresql.conf").open("a") as settings:
            settings.write(
                f"port = {self.port}\nlisten_addresses = '127.0.0.1'\n"
                "unix_socket_directories = ''\nfsync = off\njit = off\nshared_buffers = 16MB\n"
            )

    def start(self):
        if not self.running:
            self._run("pg_ctl", "start", "-D", "data", "-l", "log", "-w", "-t", "120")
            self.running = True

    def crash(self):
        if self.running:
            self._run("pg_ctl", "stop", "-D", "data", "-m", "immediate", "-w")
            self.running = False

    def new_database(self, options=""):
        name = f"lab{next(self._numbers)}"
        self.sql(self._url("postgres"), f"CREATE DATABASE {name} {options}")
        return self._url(name)

    def sql(self, url, statement):
        place = {"host": "127.0.0.1", "port": self.port, "dbname": url.rpartition("/")[2]}
        with psycopg.connect(user="lab", password=PASSWORD, autocommit=True, **place) as server:
            cursor = server.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def _url(self, database):
        return f"postgresql://lab:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def _run(self, program, *arguments):
        command = [self._programs / program, *arguments]
        done = subprocess.run(command, cwd=self.folder, user=self._user, capture_output=True)
        assert done.returncode == 0, done.stderr.decode(errors="replace")


@pytest.fixture(scope="session")
def cluster():
    programs = _programs()
    if programs is None:
        if os.environ.get("CAPBENCH_REQUIRE_ALL") == "1":
            pytest.fail("CAPBENCH_REQUIRE_ALL is set, and PostgreSQL is not installed")
        pytest.skip("PostgreSQL is not installed")
    made = Cluster(programs)
    try:
        made.create()
        yield made
    finally:
        made.crash()
        shutil.rmtree(made.folder)


@pytest.fixture
def url(cluster):
    """An empty database."""
    cluster.start()
    return cluster.new_database()
