"""Real PostgreSQL and Redis servers for the tests, on loopback, each with a folder and a password of its own."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path
from tempfile import mkdtemp

import psycopg
import redis

PATIENCE_SECONDS = 120


def wait_for(condition, seconds=PATIENCE_SECONDS, otherwise=str):
    """The first answer that is true."""
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline, otherwise()
        time.sleep(0.1)
    return answer


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Server:
    user = None

    def __init__(self):
        self.folder, self.port, self.password = Path(mkdtemp(prefix="basepoint-")), free_port(), secrets.token_hex(12)
        self._log, self._process = self.folder / "log.txt", None

    def start(self):
        if self._process and self._process.poll() is None:
            return
        with self._log.open("a") as log:
            self._process = subprocess.Popen(self.command(), stdout=log, stderr=log, cwd=self.folder, user=self.user)
        wait_for(self.answers, otherwise=self._log.read_text)

    def crash(self):
        self._process.send_signal(self.crash_signal)
        self._process.wait(PATIENCE_SECONDS)

    def close(self):
        self.crash()
        shutil.rmtree(self.folder)


class Postgres(Server):
    # It stops at once, without a checkpoint, so that the next start is a recovery.
    crash_signal = signal.SIGQUIT
    # It refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None

    @staticmethod
    def programs():
        found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True), shutil.which("initdb")]
        return found[0] and Path(found[0]).resolve().parent

    def __init__(self):
        super().__init__()
        (self.folder / "password").write_text(self.password)
        if self.user:
            shutil.chown(self.folder, self.user)
        options = "-D data -U basepoint --pwfile password -A scram-sha-256 -E UTF8 --no-locale --no-sync"
        subprocess.run(
            [self.programs() / "initdb", *options.split()],
            cwd=self.folder,
            user=self.user,
            check=True,
            capture_output=True,
        )
        self.start()

    def command(self):
        return [self.programs() / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-F"]

    def url(self, name):
        return f"postgresql://basepoint:{self.password}@127.0.0.1:{self.port}/{name}"

    def answers(self):
        try:
            psycopg.connect(self.url("postgres")).close()
        except psycopg.OperationalError:
            return False
        return True

    def new_database(self):
        self.start()
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {(name := 'market_' + secrets.token_hex(4))}")
        return self.url(name)


class Redis(Server):
    crash_signal = signal.SIGKILL

    @staticmethod
    def program():
        return shutil.which("redis-server")

    def __init__(self):
        super().__init__()
        self.url = f"redis://:{self.password}@127.0.0.1:{self.port}/0"
        self.start()

    def command(self):
        return [
            self.program(),
            "--bind",
            "127.0.0.1",
            "--port",
            str(self.port),
            "--requirepass",
            self.password,
            "--save",
            "",
        ]

    def answers(self):
        try:
            with redis.from_url(self.url) as client:
                return client.ping()
        except redis.RedisError:
            return False
