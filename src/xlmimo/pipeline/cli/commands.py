"""A single run, and the whole reproduction."""

from collections.abc import Sequence

from xlmimo.checks import InputError
from xlmimo.config.composer import Composer, folder_setting
from xlmimo.config.overrides import flatten, parse
from xlmimo.pipeline.cli.entry import folder_override, run_hydra
from xlmimo.pipeline.publish.folder import RunFolder, config_text
from xlmimo.pipeline.run.job import Job
from xlmimo.pipeline.run.preparation import prepare
from xlmimo.study.errors import RunError, note, raise_failures

_SWEEP_ONLY = ("hydra.sweep", "hydra/sweep", "hydra.launcher", "hydra/launcher", "study.objective")
_TEST_NETWORKS = (
    "these are the networks that compare ranks on at seed={}; "
    'to train or tune a method, use xlmimo.problems(n, split="train")'
)


def show(composer: Composer, overrides: Sequence[str]) -> None:
    """Print the checked settings."""
    print(config_text(prepare(composer.request(overrides))), end="")


def run_one(composer: Composer, overrides: Sequence[str]) -> None:
    """Run one experiment."""
    for text in overrides:
        if text.lstrip("+").startswith(_SWEEP_ONLY):
            raise InputError(f"{text}: applies to a sweep only, so add -m")
    job = prepare(composer.request(overrides))
    path = folder_setting(composer.compose(overrides), "hydra.run.dir")
    # Imported late, so that a bad setting is answered at once.
    from xlmimo.pipeline.publish.tracking import Tracker
    from xlmimo.pipeline.runner import run_job

    def task(_: object) -> RunFolder:
        run = tracker.start_job(job)
        folder = run_job(job, path)
        tracker.finish_job(run, job, folder)
        if folder.error:
            raise RunError(folder.error)
        is_own = not job.task.module.startswith("xlmimo.")
        if is_own and "deployment._target_" in job.settings and folder.record["computed_drops"]:
            note(_TEST_NETWORKS.format(job.settings["seed"]))
        return folder

    with Tracker(job.outputs) as tracker:
        run_hydra(composer, [*overrides, folder_override("hydra.run.dir", path)], task)


def reproduce(composer: Composer, overrides: Sequence[str]) -> None:
    """Run every experiment of the report with one set of workers, and write outputs/report.html."""
    jobs = _reproduction_jobs(composer, overrides)
    from xlmimo.pipeline.publish.report import write_report
    from xlmimo.pipeline.publish.tracking import Tracker
    from xlmimo.pipeline.runner import run_job

    folders, failures = [], []
    with Tracker(jobs[0].outputs) as tracker:
        for job in jobs:
            run = tracker.start_job(job)
            folders.append(folder := run_job(job, job.default_folder()))
            tracker.finish_job(run, job, folder)
            if folder.error:
                note(f"{job.experiment}: {folder.error}")
                failures.append((job.experiment, folder.error))
        if failures:
            note("the report was not written, as it would be incomplete")
        raise_failures(failures, len(jobs))
        report = jobs[0].outputs / "report.html"
        print(f"{write_report(folders, report)}\nreport -> {report}")


def _reproduction_jobs(composer: Composer, overrides: Sequence[str]) -> list[Job]:
    """Each override goes to the experiments that have that setting, and the others are named."""
    asked = {name: [f"experiment={name}"] for name in composer.reproduced()}
    given = parse(overrides)
    for key in sorted(given, key=lambda key: not composer.options(key)):  # groups first: they declare keys
        text = str(given[key].input_line)
        if key.startswith(("experiment", "network", "hydra", "study")) or given[key].is_sweep_override():
            raise InputError(f"{text}: not for reproduce; use it with xlmimo experiment=NAME")
        names = flatten({key: given[key].value()}).keys()
        takers = [name for name in asked if names <= composer.takes(asked[name])]
        for name in takers or asked:  # with no taker, the first refuses it
            asked[name].append(text)
        if takers and (others := [name for name in asked if name not in takers]):
            note(f"{text} does not apply to {', '.join(others)}")
    jobs = []
    for name in asked:
        try:
            jobs.append(prepare(composer.request(asked[name])))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return jobs
