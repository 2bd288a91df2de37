"""Real `basepoint` commands, each in a process of its own, on loopback."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

from tests.services import PATIENCE_SECONDS, wait_for

MANAGE = Path(__file__).parents[1] / "manage.py"


class Process:
    """One that runs until it is stopped."""

    def __init__(self, log, variables, *arguments):
        self._log, self._arguments, self.port = log, arguments, 0
        self.environment = os.environ | {name: str(value) for name, value in variables.items()}

    def command(self, port):
        listens = self._arguments[0] != "worker"
        return [sys.executable, MANAGE, *map(str, self._arguments), *(["--port", str(port)] if listens else [])]

    @property
    def output(self):
        return self._log.read_text()

    @property
    def pid(self):
        return self._process.pid

    def launch(self):
        with self._log.open("w") as output:
            self._process = subprocess.Popen(
                self.command(self.port), stdout=output, stderr=output, env=self.environment
            )

    def await_ready(self):
        self.wait_for(lambda: "Ctrl-C" in self.output)
        if found := re.search(r"http://127\.0\.0\.1:(\d+)", self.output):
            self.url, self.port = found[0], int(found[1])

    def start(self):
        self.launch()
        self.await_ready()

    def stop(self, number=signal.SIGINT):
        self._process.send_signal(number)
        return self._process.wait(PATIENCE_SECONDS)

    def wait_for(self, condition):
        def holds():
            assert self._process.poll() is None, self.output
            return condition()

        return wait_for(holds, otherwise=lambda: self.output)


class Cluster:
    """Processes that share a database, Redis and a secret key. Each has a home of its own, as on its own machine."""

    def __init__(self, folder, **variables):
        self._folder, self.processes = folder, []
        self.variables = {"BASEPOINT_SECRET_KEY": os.urandom(32).hex()} | variables

    def start(self, *commands):
        first = len(self.processes)
        for number, arguments in enumerate(commands, start=first):
            variables = self.variables | {"BASEPOINT_HOME": self._folder / f"home-{number}"}
            self.processes.append(Process(self._folder / f"output-{number}.txt", variables, *arguments))
            self.processes[-1].launch()
        for process in self.processes[first:]:
            process.await_ready()
        return self.processes[first:]

    def run(self, *arguments, **variables):
        """A command that ends by itself."""
        environment = os.environ | self.variables | {"BASEPOINT_HOME": str(self._folder / "home")} | variables
        command = [sys.executable, MANAGE, *map(str, arguments)]
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=3 * PATIENCE_SECONDS)

    def close(self):
        for process in self.processes:
            process.stop()


def children_of(pid):
    return [
        int(child) for listed in Path(f"/proc/{pid}/task").glob("*/children") for child in listed.read_text().split()
    ]
