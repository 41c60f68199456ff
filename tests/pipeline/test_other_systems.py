"""What Windows hands to the command, as far as Linux can show it."""

import nturl2path
import runpy
import sys
from pathlib import Path, PureWindowsPath

import pytest
from sqlalchemy import make_url

from xlmimo import InputError
from xlmimo.config.overrides import for_hydra, parse
from xlmimo.pipeline.cli.entry import folder_override
from xlmimo.pipeline.publish import mlflow_store
from xlmimo.study import installed

PATHS = [r"\\server\share\José 100%\site", r"C:\Users\José\new"]


def value(text):
    (override,) = parse([for_hydra(text)]).values()
    return override.value()


def test_the_single_quotes_that_cmd_leaves_are_understood_or_named():
    assert value("'strategy=[joint,mine.rule]'") == ["joint", "mine.rule"]
    with pytest.raises(InputError, match="double quotes"):
        value("'strategy=[joint,")  # cmd.exe has split it at a space


def test_a_path_keeps_its_backslashes():
    for path in (r"\\server\share\site.npz", "\\\\server\\share\\", r"C:\temp\new.npz"):
        assert value(f"network.path={path}") == path
    assert value(r"network.path=\\\\server\\share") == r"\\server\share"  # escaped, as Hydra documents
    for path in PATHS:
        assert value(folder_override("hydra.run.dir", PureWindowsPath(path))) == path


@pytest.mark.parametrize("path", [PureWindowsPath(path) for path in PATHS], ids=["share", "drive"])
def test_the_stores_addresses_lead_back_to_their_paths(monkeypatch, path):
    monkeypatch.setattr(mlflow_store, "Path", PureWindowsPath)
    monkeypatch.setattr(mlflow_store, "url2pathname", nturl2path.url2pathname)
    assert mlflow_store._path(path.as_uri()) == path
    assert PureWindowsPath(make_url(mlflow_store._sqlite_uri(path)).database) == path


def test_pythons_dlls_are_no_code_of_the_users(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "base_exec_prefix", str(tmp_path))
    is_installed = runpy.run_path(installed.__file__)["is_installed"]
    assert is_installed(str(Path(tmp_path, "DLLs", "_sqlite3.pyd")))
    assert not is_installed(str(Path(tmp_path, "project", "mine.py")))
