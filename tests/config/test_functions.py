"""A setting that names a function: module.function, or a YAML file with options."""

from dataclasses import replace
from functools import partial

import pytest
from pipeline.run.own_files import edit, write

from xlmimo.checks import InputError
from xlmimo.config.composer import Composer
from xlmimo.pipeline.run.preparation import prepare
from xlmimo.pipeline.run.watching import watching

FILES = {
    "experiment/named.yaml": "defaults: [/receiver, _self_]\nstudy: {module: named}\n"
    "drops: 1\nstrategy: random\n",
    "named.py": "def simulate(settings, drop):\n    return []\n",
    "rules.py": "def rule(problem, pilots=4):\n    return pilots\n\ndef needy(problem, pilots):\n    pass\n",
    "broken.py": "def rule(problem)\n",
    "strategy/two.yaml": "_target_: rules.rule\npilots: 2\n",
    "ours.yaml": "_target_: random\npilot_length: 3\n",
    "typo.yaml": "_target_: rules.rule\npilot: 2\n",
    "aimless.yaml": "pilots: 2\n",
    "combiner/tuned.yaml": "_target_: mr\nlevel: 2\n",
}


@pytest.fixture
def job(call):
    write(FILES)
    request = Composer(".").request(["experiment=named"])
    return lambda **values: prepare(replace(request, values=request.values | values))


def loaded(job, value):
    with watching(job.task.sources):
        return job.settings.function(value)


@pytest.mark.slow
def test_our_names_stay_and_the_rest_become_functions(job):
    assert loaded(job(), "random") == "random"
    assert loaded(job(strategy="rules.rule"), "rules.rule")(None) == 4
    for value in ("two", "strategy/two.yaml"):
        assert loaded(job(strategy=value), value)(None) == 2
    assert loaded(job(combiner="rules.rule"), "rules.rule")(None) == 4
    ours = loaded(job(strategy="ours"), "ours")
    assert isinstance(ours, partial)
    assert (ours.func.__name__, ours.keywords) == ("random", {"pilot_length": 3})


def test_options_count_in_the_cache(job):
    before = job(strategy="two").task.key
    edit("strategy/two.yaml", "2", "3")
    assert job(strategy="two").task.key != before


def test_faults_are_named_in_one_line_before_any_work(job):
    for setting, value, cause in [
        ("strategy", "randon", r"must be one of .* \(did you mean random\?\); or module.function"),
        ("strategy", "rules.py", "or module.function"),
        ("strategy", "absent.rule", "cannot import absent"),
        ("strategy", "rules.absent", "rules.py has no function absent"),
        ("strategy", "broken.rule", "broken.py, line 1"),
        ("strategy", "rules.needy", "missing a required argument: 'pilots'"),
        ("strategy", "typo", r"rule\(problem, pilots\) got an unexpected keyword argument 'pilot'"),
        ("strategy", "aimless", "must give _target_"),
        ("combiner", "tuned", "mr takes no options"),
        ("combiner", "zf", "must be one of mmse"),
    ]:
        with pytest.raises(InputError, match=f"^{setting}={value}: .*{cause}.*$"):
            job(**{setting: value})
