"""Opens the MLflow store: creates it safely, repairs it after a move, and notices a server that is down."""

import hashlib
import logging
import os
import sqlite3
import tempfile
import threading
from collections.abc import Iterator
from contextlib import chdir, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote, urlsplit
from urllib.request import url2pathname

from filelock import FileLock
from hydra.core.utils import env_override

from xlmimo.disk import check_writable
from xlmimo.pipeline.publish.locks import locks_work
from xlmimo.study.errors import RunError

if TYPE_CHECKING:
    from mlflow import MlflowClient

OWNER_TAG = "xlmimo.command"  # every run of ours has it
_ARTIFACTS = "mlflow_artifacts"
_OUR_RUNS = """SELECT run_uuid, artifact_uri, experiment_id, artifact_location
    FROM tags JOIN runs USING (run_uuid) JOIN experiments USING (experiment_id) WHERE key = ?"""
_ANSWER_S = 10
_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_LOGGING_LEVEL": "WARNING",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",  # MLflow's own 7 take minutes
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
}


@dataclass(frozen=True)
class Store:
    """Where runs are logged."""

    uri: str
    folder: Path  # of the SQLite file, or else outputs/
    database: Path | None

    @classmethod
    def locate(cls, outputs: Path) -> "Store":
        """MLFLOW_TRACKING_URI, or outputs/mlflow.db. Call this before importing MLflow."""
        for name, value in _DEFAULTS.items():
            os.environ.setdefault(name, value)
        if not (uri := os.environ.get("MLFLOW_TRACKING_URI")):
            return cls(_sqlite_uri(outputs / "mlflow.db"), outputs, outputs / "mlflow.db")
        if not uri.startswith("sqlite:///"):
            return cls(uri, outputs, None)
        path, mark, query = uri.removeprefix("sqlite:///").partition("?")
        database = Path(unquote(path)).expanduser().absolute()
        return cls(_sqlite_uri(database) + mark + query, database.parent, database)

    @property
    def artifact_root(self) -> str | None:
        """Where a database keeps artifacts. A server decides that for itself."""
        is_database = self.uri.startswith(("sqlite", "postgresql", "mysql", "mssql"))
        return (self.folder / _ARTIFACTS).as_uri() if is_database else None

    @property
    def markers(self) -> Path:
        """The folder with a file for each command whose runs may be open."""
        address = self.database.name if self.database else self.uri
        return self.folder / ".mlflow_running" / hashlib.sha256(address.encode()).hexdigest()[:12]

    @cached_property
    def has_locks(self) -> bool:
        """Whether files in the folder can be locked."""
        return locks_work(self.folder)

    def connect(self) -> "MlflowClient":
        """A client that is known to work."""
        check_writable(self.folder)
        if self.database and not self.has_locks:
            raise RunError(
                f"{self.folder} is on a file system without locks, which MLflow's database needs: "
                "set MLFLOW_TRACKING_URI to sqlite:////LOCAL/DISK/mlflow.db, or to a server"
            )
        from mlflow import MlflowClient

        try:
            if self.database is None:
                self._check_answers()
                return MlflowClient(self.uri)
            with FileLock(self.folder / ".mlflow.lock"), _without_traces():
                if not self.database.exists() or not self.database.stat().st_size:
                    self._create(self.database)
                self._follow_move(self.database)
                return MlflowClient(self.uri)
        except Exception as error:
            cure = "repair it or move it away" if self.database else "start it, or unset MLFLOW_TRACKING_URI"
            raise RunError(f"cannot use the MLflow store {self}: {self.cause(error)}; {cure}") from None

    def cause(self, error: BaseException) -> str:
        """An error of MLflow's in one line, without the URI's password."""
        root = error
        while (deeper := root.__cause__ or root.__context__) and not isinstance(deeper, KeyboardInterrupt):
            root = deeper
        return self._redact(str(root).strip().split("\n")[0][:300] or repr(root))

    def __str__(self) -> str:
        return str(self.database or self._redact(self.uri))

    def _redact(self, text: str) -> str:
        password = urlsplit(self.uri).password
        return text.replace(f":{password}@", ":***@") if password else text

    def _create(self, database: Path) -> None:
        """Under another name first: an interrupted migration would leave a store that never opens."""
        from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

        for leftover in self.folder.glob(".new-mlflow.db*"):
            leftover.unlink()
        new = self.folder / ".new-mlflow.db"
        SqlAlchemyStore(_sqlite_uri(new), self.artifact_root).engine.dispose()  # type: ignore[no-untyped-call]
        new.replace(database)

    def _follow_move(self, database: Path) -> None:
        """MLflow stores absolute paths, and has no call to change them. Other projects' are left alone."""
        with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
            for run, files, experiment, location in connection.execute(_OUR_RUNS, [OWNER_TAG]).fetchall():
                if (new := self._moved(files)) and not os.access(_path(files), os.F_OK):
                    connection.execute("UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", (new, run))
                if new := self._moved(location):  # where later runs go, so also in a copy
                    update = "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?"
                    connection.execute(update, (new, experiment))

    def _moved(self, uri: str) -> str | None:
        """The same place beside the database, if the files came along or their earlier folder is gone."""
        earlier, found, rest = uri.rpartition(f"/{_ARTIFACTS}/")
        if not found or not uri.startswith("file:") or uri == (new := f"{self.artifact_root}/{rest}"):
            return None
        return new if _path(new).exists() or not os.access(_path(earlier + found), os.F_OK) else None

    def _check_answers(self) -> None:
        """Ask once, with a deadline: MLflow would keep trying for minutes."""
        from mlflow import MlflowClient

        outcome: list[Exception | None] = []

        def ask() -> None:
            try:
                MlflowClient(self.uri).search_experiments(max_results=1)
                outcome.append(None)
            except Exception as error:
                outcome.append(error)

        with env_override({"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0"}):
            thread = threading.Thread(target=ask, daemon=True)
            thread.start()
            thread.join(_ANSWER_S)
        if error := outcome[0] if outcome else TimeoutError(f"no answer in {_ANSWER_S} s"):
            raise error


@contextmanager
def _without_traces() -> Iterator[None]:
    """On opening a database, MLflow 3.5 logs its migrations and makes an empty ./mlruns."""
    logging.disable(logging.INFO)
    try:
        with tempfile.TemporaryDirectory() as elsewhere, chdir(elsewhere):
            yield
    finally:
        logging.disable(logging.NOTSET)


def _sqlite_uri(path: PurePath) -> str:
    from sqlalchemy import make_url

    if make_url("sqlite:///%41").database == "A":  # SQLAlchemy decodes escapes from 2.1 on
        return f"sqlite:///{quote(path.as_posix(), safe='/: ')}"
    if "?" in str(path):
        raise RunError(f"{path}: a ? in this path needs SQLAlchemy 2.1; install that, or rename the folder")
    return f"sqlite:///{path.as_posix()}"


def _path(uri: str) -> Path:
    parts = urlsplit(uri)  # the host is that of a Windows share, \\server\share
    return Path(url2pathname(f"//{parts.netloc}{parts.path}" if parts.netloc else parts.path))
