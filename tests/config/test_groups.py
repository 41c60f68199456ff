"""A group's option brings its own settings and defaults."""

from pathlib import Path

import hydra
import numpy as np
import pytest
from hydra.core.global_hydra import GlobalHydra

from xlmimo.checks import InputError
from xlmimo.config.composer import Composer

FILES = {
    "experiment/mine.yaml": "defaults: [{/shape: line}, _self_]\nstudy: {module: mine}\ndrops: ${study.size}",
    "experiment/preset.yaml": "defaults: [mine, {override /shape: ring}, _self_]",
    "shape/line.yaml": "# @package _global_\nshape: {length: 1.0}\nstudy: {size: 2}",
    "shape/ring.yaml": "# @package _global_\nshape: {_target_: mine.ring, radius: 5.0}\nstudy: {size: 9}",
}


@pytest.fixture
def composer(call):
    for name, text in FILES.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    return Composer(".")


@pytest.mark.parametrize("overrides", [["experiment=mine", "shape=ring"], ["experiment=preset"]])
def test_an_option_declares_its_keys_and_counts_as_chosen(composer, overrides):
    request = composer.request([*overrides, "shape.radius=2"])
    assert (request.values["shape.radius"], request.defaults["shape.radius"]) == (2, 5.0)
    assert request.values["drops"] == request.defaults["drops"] == 9
    assert request.chosen == {"shape", "shape.radius"}
    assert request.values["study.groups.shape"] == "ring"
    with pytest.raises(InputError, match=r"shape\.length=2: \w+ does not use this setting"):
        composer.request([*overrides, "shape.length=2"])


def test_a_group_is_refused_by_an_experiment_without_it(composer):
    with pytest.raises(InputError, match="shape=ring: complexity does not use this setting"):
        composer.request(["experiment=complexity", "shape=ring"])
    with pytest.raises(InputError, match="shape=star: must be one of line, ring"):
        composer.request(["experiment=mine", "shape=star"])


def test_a_folder_of_strategies_is_no_group(composer):
    Path("strategy").mkdir()
    Path("strategy/mine.yaml").write_text("_target_: mine.rule")
    assert composer.request(["experiment=plan", "strategy=[mine,joint]"]).values["strategy"] == [
        "mine",
        "joint",
    ]


def test_python_values_ask_for_the_same_as_overrides_inside_another_hydra_app(call):
    typed = Composer().request(["experiment=mean_se", "deployment=cell_free", "seed=3", "num_users=[2,4]"])
    values = {"deployment": "cell_free", "seed": np.int64(3), "num_users": range(2, 5, 2)}
    with hydra.initialize(version_base="1.3"):
        theirs = GlobalHydra.instance().hydra
        given = Composer().request(["experiment=mean_se"], values)
        assert GlobalHydra.instance().hydra is theirs
    assert (given.values, given.chosen) == (typed.values, typed.chosen)
    with pytest.raises(InputError, match="did you mean seed"):
        Composer().request(["experiment=mean_se"], {"seeds": 3})


@pytest.mark.slow
def test_an_empty_section_of_options_takes_any_name(call):
    Path("experiment").mkdir()
    Path("experiment/open.yaml").write_text("study: {module: open_study}\ndrops: 1\noptions: {}")
    Path("open_study.py").write_text("def simulate(s, drop): yield dict(metric='m', value=s['options.a'])")
    call("--config-dir", ".", "experiment=open", "options.a=2", "+options.b=x", "hydra.run.dir=run")
    assert "m,2.0," in Path("run/results.csv").read_text()
    assert "options:\n  a: 2\n  b: x\n" in call("--config-dir", ".", "--config-path", "run", "--cfg", "job")
    assert Composer(".").request(["experiment=open"], {"options.a": 3}).values["options.a"] == 3
    assert "does not use this setting" in call("experiment=complexity", "options.a=2", status=2)
