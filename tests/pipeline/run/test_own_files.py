"""Every file of the user's that can affect a drop counts, and the bytes that count are those that ran."""

import compileall
import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from pipeline.run.own_files import OWN, STUDY, TOTAL, edit, write

from xlmimo.channel import propagation
from xlmimo.config.composer import Composer
from xlmimo.pipeline.run.preparation import prepare
from xlmimo.pipeline.runner import run_job


@pytest.fixture
def job(call):
    """Prepares the study `own` in the test's folder. Composing takes longer than all else here."""
    write(STUDY)
    request = Composer(".").request(["experiment=own"])
    return lambda **values: prepare(replace(request, values=request.values | values))


def outcome(job):
    """The study's one number, and whether it was computed."""
    folder = run_job(job, Path("run"))
    assert folder.error is None
    return folder.table["mean"].item(), bool(folder.record["computed_drops"])


def simulating(body, top=""):
    write(
        {"own_study.py": f"{top}\ndef simulate(settings, drop):\n    yield dict(metric='m', value={body})\n"}
    )


@pytest.mark.slow
def test_every_way_into_a_drop_counts_despite_stale_bytecode(job):
    compileall.compile_dir(".", quiet=1)
    assert outcome(job()) == (TOTAL, True)
    files = ["own_study.py", "plugins/terms.py", "deeper.py", "helper_named.py", "space/inner.py"]
    for place, name in enumerate([*files, "shelf/shelved.py", "table.txt"]):
        old = "own = 1" if name == "own_study.py" else "1"
        edit(name, old, old.replace("1", "2"))
        assert outcome(job()) == (TOTAL + 10 ** (7 - place), True), name
        edit(name, old.replace("1", "2"), old)
        assert outcome(job()) == (TOTAL, False), name
    write({"optional.py": "VALUE = 2\n"})
    assert outcome(job()) == (TOTAL + 1, True)


def test_a_file_that_no_drop_loads_can_be_edited_freely(job, capsys):
    outcome(job())
    edit("looks.py", "Before", "After!")
    assert outcome(job()) == (TOTAL, False)
    assert "After!" in capsys.readouterr().out


def test_an_edit_after_the_start_is_never_stored_as_the_original(job):
    started = job()
    edit("plugins/terms.py", "1", "2")  # imported at the start, so this run keeps the original
    edit("deeper.py", "1", "3")  # not read before the first drop
    assert outcome(started) == (TOTAL + 200000, True)
    edit("plugins/terms.py", "2", "1")
    edit("deeper.py", "3", "1")
    assert outcome(job()) == (TOTAL, True)


def test_a_copy_of_the_folder_follows_its_own_files(job, monkeypatch, tmp_path_factory):
    outcome(job())
    copy = shutil.copytree(".", tmp_path_factory.mktemp("copy") / "project")
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry != str(Path.cwd())])
    monkeypatch.chdir(copy)
    edit("plugins/terms.py", "1", "2")
    assert outcome(job()) == (TOTAL + 10**6, True)


BY_PATH = """\
import importlib.util, runpy

def load():
    spec = importlib.util.spec_from_file_location("anything", "deeper.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module.VALUE
"""


@pytest.mark.parametrize(
    "value", ["load()", "runpy.run_path('deeper.py')['VALUE']", "int(open('deeper.py').read()[-2])"]
)
def test_a_file_that_is_read_by_its_path_counts(job, value):
    simulating(value, BY_PATH)
    compileall.compile_dir(".", quiet=1)
    assert [outcome(job()), outcome(job())] == [(1, True), (1, False)]
    edit("deeper.py", "1", "2")
    assert outcome(job()) == (2, True)


def save_h5(weight):
    with h5py.File("w.h5", "w") as file:
        file["w"] = weight


@pytest.mark.parametrize(
    ("top", "save"),
    [
        ("import h5py; W = h5py.File('w.h5')['w'][()]", save_h5),
        ("import os; W = float(os.environ['WEIGHT'])", lambda weight: os.environ.update(WEIGHT=str(weight))),
    ],
    ids=["h5py", "environment"],
)
def test_weights_that_nobody_saw_being_read_are_found_by_a_replay(job, monkeypatch, capsys, top, save):
    simulating("float(W)", top)
    monkeypatch.setenv("WEIGHT", "")
    save(6)
    assert [outcome(job(drops=4)), outcome(job(drops=4))] == [(6, True), (6, False)]
    assert "0 drops computed, 4 reused (the same on a replay)" in capsys.readouterr().out
    save(3)
    assert outcome(job(drops=2)) == (3, True)
    assert "0 reused (computed again, as a replay differed)" in capsys.readouterr().out
    assert outcome(job(drops=4)) == (3, True)  # the drops beyond the shorter run were stale too


@pytest.mark.parametrize("path", ["w.npy", "../models/w.npy"])
def test_an_edit_counts_although_the_replayed_drop_would_not_show_it(job, monkeypatch, path):
    Path("models").mkdir()
    write(STUDY, "project")
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry != str(Path.cwd())])
    monkeypatch.chdir("project")
    simulating("W[drop.index]", f"import numpy as np\nW = np.load({path!r})")
    for weights, mean in (([1, 1], 1), ([1, 5], 3)):
        np.save(path, weights)
        assert outcome(job(drops=2)) == (mean, True)


def test_a_point_that_the_first_drop_skips_is_replayed_too_and_times_are_not_compared(job, monkeypatch):
    study = """\
import os, time

def simulate(settings, drop):
    if drop.index == 1:
        yield dict(metric="rare", value=int(os.environ["LEVEL"]))
    yield dict(metric="planning_time_s", value=time.perf_counter())
"""
    write({"own_study.py": study})
    for level, computed in (("1", 3), ("1", 0), ("2", 3)):
        monkeypatch.setenv("LEVEL", level)
        assert run_job(job(drops=3), Path("run")).record["computed_drops"] == computed


COUNTING = """\
import os
import numpy as np
rng = np.random.default_rng(0)
with open(f"imported-{os.getpid()}", "a") as file:
    file.write("x")

def simulate(settings, drop):
    yield dict(index=drop.index, metric="draw", value=rng.random())
"""


@pytest.mark.slow
def test_a_module_is_imported_once_per_worker_and_its_generator_differs_in_every_drop(job):
    write({"own_study.py": COUNTING})
    on_two = run_job(job(**{"drops": 8, "parallel.n_jobs": 2}), Path("run")).table["mean"]
    workers = set(Path().glob("imported-*")) - {Path(f"imported-{os.getpid()}")}
    assert [path.read_text() for path in workers] == ["x", "x"]
    assert on_two.nunique() == 8
    shutil.rmtree("outputs/cache")
    assert list(run_job(job(drops=8), Path("run")).table["mean"]) == list(on_two)


def test_numbas_cache_follows_an_edit_of_a_constant_in_another_file(job):
    simulating(
        "f()", "import numba\nfrom deeper import VALUE\n@numba.njit(cache=True)\ndef f(): return VALUE"
    )
    assert outcome(job()) == (1, True)
    write({"deeper.py": "VALUE = 2\n"})
    assert outcome(job()) == (2, True)


def test_data_that_change_during_a_run_give_no_number(job):
    write({"weights.txt": "1"})
    simulating(
        "float(Path('weights.txt').read_text()) + Path('weights.txt').write_text('7')",
        "from pathlib import Path",
    )
    assert "weights.txt changed during the run" in run_job(job(), Path("run")).error


def test_a_patch_of_the_library_lasts_for_its_own_drops(job):
    patch = "from xlmimo.channel import propagation as p\nold = p.from_db\np.from_db = lambda db: 2 * old(db)"
    simulating("p.from_db(0)", patch)
    assert outcome(job(drops=2)) == (2, True)
    assert propagation.from_db(0) == 1


def test_a_package_installed_by_target_counts_by_its_version(job):
    def install(version):
        shutil.rmtree("vendored-1.dist-info", ignore_errors=True)
        info = f"vendored-{version}.dist-info"
        write({"vendored/__init__.py": "import threading\nLOCK = threading.Lock()\n"})
        write({f"{info}/RECORD": "vendored/__init__.py,,\n", f"{info}/METADATA": f"Version: {version}\n"})

    install(1)
    simulating("id(vendored.LOCK)", "import vendored")
    first, _ = outcome(job())
    assert first == id(sys.modules["vendored"].LOCK)  # imported once, as any installed package is
    assert outcome(job()) == (first, False)
    install(2)
    assert outcome(job()) == (first, True)
    del sys.modules["vendored"]


@pytest.mark.slow
def test_a_study_shares_the_drops_of_the_module_that_it_names(job, call):
    outcome(job())
    restyled = "defaults: [own, _self_]\nstudy: {module: restyled, drops_from: own_study}\n"
    write({"experiment/restyled.yaml": restyled, "restyled.py": "from own_study import simulate\n"})
    assert "0 drops computed, 1 reused" in call("--config-dir", ".", "experiment=restyled")
    write({"restyled.py": "def simulate(settings, drop):\n    yield dict(metric='m', value=5)\n"})
    assert "1 drops computed" in call("--config-dir", ".", "experiment=restyled")


@pytest.mark.slow
def test_reused_workers_of_a_sweep_store_each_edit_under_its_own_bytes(call, undrawn):
    edits = """
def files(results):
    Path("deeper.py").write_text(f"VALUE = {results.settings['seed'] + 2}")
    return {}
"""
    write(STUDY | {"own_study.py": STUDY["own_study.py"] + edits})
    call("-m", *OWN, "seed=0,1", "drops=4", "parallel.n_jobs=2", "hydra.sweep.dir=sweep")
    table = pd.read_csv("sweep/results.csv")
    assert list(table["mean"]) == list(table["ci_high"]) == [TOTAL, TOTAL + 100000]
    write({"deeper.py": STUDY["deeper.py"]})
    assert "4 drops computed" in call(*OWN, "seed=1", "drops=4", "hydra.run.dir=run")
    assert pd.read_csv("run/results.csv")["mean"].item() == TOTAL


def test_attachments_and_derived_values_come_back_from_the_cache(job, capsys):
    study = """\
from xlmimo.pipeline import Attachment

def derive(settings):
    print("deriving")
    from deeper import VALUE
    return {"measured.level": VALUE}

def simulate(settings, drop):
    yield Attachment("text", "one\\ntwo é")
    yield Attachment("bytes", bytes(range(256)))
    yield {"metric": "level", "value": settings["measured.level"]}

def files(results):
    assert results.settings["measured.level"] == results.table["mean"].item()
    return {name: results.attachment(name) for name in ("text", "bytes")}
"""
    Path("own_study.py").write_text(study, "utf-8")
    assert [outcome(job()), outcome(job())] == [(1, True), (1, False)]
    assert capsys.readouterr().out.count("deriving") == 2  # the second is the replay
    assert Path("run/text").read_text("utf-8") == "one\ntwo é"
    assert Path("run/bytes").read_bytes() == bytes(range(256))
    edit("deeper.py", "1", "2")
    assert outcome(job()) == (2, True)
