"""A folder in which a test runs xlmimo as a user would."""

import http.client
import json
import os
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import psutil

REPOSITORY = Path(__file__).parents[2]
STUDIES = Path(__file__).with_name("studies")
XLMIMO = Path(sys.executable).with_name("xlmimo")
PROBE = ("--config-dir", str(STUDIES), "experiment=probe")
PATIENCE_S = int(os.environ.get("XLMIMO_TEST_PATIENCE_S", 900))  # only ends a test that hangs


class Lab:
    def __init__(self, folder):
        self.folder = folder
        self.outputs = folder / "outputs"
        self.control = folder / "control"
        self.control.mkdir(parents=True)
        self._started = []

    def start(self, *arguments, program=(XLMIMO,), folder=None, **environment):
        """A process with its own group, as a shell gives it."""
        log = self.control / f"{len(self._started)}.log"
        with log.open("w") as file:
            process = psutil.Popen(
                [*program, *arguments],
                cwd=folder or self.folder,
                env=os.environ | {"PROBE_CONTROL": str(self.control)} | environment,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                start_new_session=True,
            )
        process.log = log
        self._started.append(process)
        return process

    def run(self, *arguments, status=0, **options):
        return finish(self.start(*arguments, **options), status)

    def hold(self, first_drop):
        """The probe's drops wait from this one on."""
        (self.control / f"hold-{first_drop}").touch()

    def release(self):
        for path in self.control.glob("hold-*"):
            path.unlink()

    def visits(self):
        """A record of every drop that the probe began."""
        return [json.loads(path.read_text()) for path in self.control.glob("*.visit")]

    def take_visited_drops(self):
        drops = sorted(visit["drop"] for visit in self.visits())
        for path in self.control.glob("*.visit"):
            path.unlink()
        return drops

    def stored_drops(self):
        return sorted(int(path.name.split(".")[0]) for path in self.outputs.glob("cache/*/*.json.gz"))

    def results(self, folder="run"):
        return (self.folder / folder / "results.csv").read_bytes()

    def query(self, sql):
        with closing(sqlite3.connect(self.outputs / "mlflow.db", timeout=PATIENCE_S)) as connection:
            return connection.execute(sql).fetchall()

    def statuses(self):
        return [status for (status,) in self.query("SELECT status FROM runs ORDER BY start_time")]

    def close(self):
        self.release()
        for process in self._started:
            with suppress(psutil.NoSuchProcess):
                for each in [*process.children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        each.kill()
            process.wait()


def finish(process, status=0):
    """What the process printed."""
    code = process.wait(PATIENCE_S)
    output = process.log.read_text()
    assert code == status, output
    return output


def make_would_run(target, environment):
    """The commands of a make target, whatever `make test` itself was given."""
    make = ["make", "--dry-run", "--no-print-directory", target, f"VENV={environment}", "ARGS="]
    return subprocess.run(
        make, cwd=REPOSITORY, capture_output=True, text=True, check=True
    ).stdout.splitlines()


def wait_until(condition, process=None):
    """Fails at once if the process ends first."""
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert process is None or process.poll() is None, process.log.read_text()
        assert time.monotonic() < deadline
        time.sleep(0.1)


def have_ended(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def is_listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def fetch(port, path):
    """The body of a page on this machine. An HTTP error fails the test."""
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE_S)) as connection:
        connection.request("GET", path)
        response = connection.getresponse()
        body = response.read()
    assert response.status == 200, body
    return body
