"""The plan experiment, from a user's file to the files and the text that it gives."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from channel.files.samples import CASES
from scipy.special import exp1

import xlmimo
from xlmimo.channel.impairments import REALISTIC
from xlmimo.config.composer import Composer
from xlmimo.experiments import plan as study
from xlmimo.experiments.plan.scores import se_rows
from xlmimo.pipeline import Drop, Results
from xlmimo.pipeline.run.preparation import prepare
from xlmimo.schemes import Scheme
from xlmimo.study import style

EXAMPLES = Path(__file__).parents[2] / "examples"
STREET = EXAMPLES / "street_canyon.npz"
BOOK = Path(__file__).parents[1] / "data" / "cell_free_book.mat"
COMPOSER = Composer()  # a new one would read all of conf/ again, which takes longer than a small plan


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(STREET, "street.npz")


def settings_for(*overrides):
    return prepare(COMPOSER.request(["experiment=plan", "precision=smoke", *overrides])).settings


def plan(*overrides):
    """The study's results, without the pipeline's cache and tracking."""
    settings = settings_for(*overrides)
    attachment, *rows = study.simulate(settings, Drop(settings["seed"], 0))
    samples, attached = pd.DataFrame(rows), {attachment.name: attachment.content}
    results = Results(study.summarise(samples, settings), settings, lambda: samples, lambda drop: attached)
    for name, text in study.files(results).items():
        Path(name).write_text(text, encoding="utf-8")
    return results


def overall(results, strategy, metric):
    return style.select(results.table, strategy=strategy, metric=metric).iloc[0]


def test_the_command_gives_an_allocation_that_the_library_confirms(call):
    overrides = "precision=smoke operation=distributed power_control=true seed=3 hydra.run.dir=run"
    printed = call("experiment=plan", "network.path=street.npz", *overrides.split())

    network, allocation = xlmimo.load_network(STREET), xlmimo.load_allocation("run/allocation.json")
    users = pd.read_csv("run/users.csv")

    def se(**options):
        return xlmimo.spectral_efficiency(
            network, allocation, "distributed", realizations=100, seed=3, **options
        )

    np.testing.assert_allclose(users["se"], se(), rtol=1e-6)
    np.testing.assert_allclose(users["predicted_se"], se(method="fixed_point"), rtol=1e-6)
    np.testing.assert_allclose(users["fixed_weights_se"], se(weights=allocation.weights), rtol=1e-6)
    np.testing.assert_allclose(users["nmse"], xlmimo.nmse(network, allocation), rtol=1e-6)
    np.testing.assert_allclose(10 ** (users["power_dbm"] / 10) / 1000, allocation.power)
    assert allocation.power.min() < 0.1
    assert users["pilot"].tolist() == allocation.pilots.tolist()
    for user, row in users.iterrows():
        subarrays = [int(index) for index in row["subarrays"].split()]
        assert subarrays == np.flatnonzero(allocation.serving[user]).tolist()
        weights = [float(weight) for weight in row["weights"].split()]
        np.testing.assert_allclose(weights, allocation.weights[user, subarrays], rtol=1e-3)

    assert "K = 12 UEs, L = 8 subarrays of M = 8 antennas" in printed
    assert f"{users['se'].min():.3f}" in next(line for line in printed.splitlines() if "* joint" in line)
    assert all(name in printed for name in ("max_min (Algorithm 3)", "cell_free_greedy", "random"))
    logged = {path.name for path in Path("outputs").rglob("*") if "artifacts" in path.parts}
    assert {"allocation.json", "users.csv", "results.csv", "gain_map.pdf", "se_per_user.png"} <= logged
    assert not Path("run/floor_plan.png").exists()
    with closing(sqlite3.connect("outputs/mlflow.db")) as store:
        assert store.execute("select status from runs").fetchall() == [("FINISHED",)]


def test_every_setting_reaches_the_strategies():
    options = {
        "operation": "distributed",
        "coherence_length": 50,
        "subarrays_per_user": 2,
        "min_se": 3,
        "seed": 7,
    }
    overrides = [f"{name}={value}" for name, value in options.items()]
    results = plan("network.path=street.npz", "strategy=max_min", "baseline_pilots=3", *overrides)
    expected = xlmimo.allocate(xlmimo.load_network(STREET), "max_min", **options)
    np.testing.assert_equal(
        vars(xlmimo.load_allocation("allocation.json")), vars(expected) | {"planned_for": None}
    )
    assert overall(results, "random", "pilot_length")["mean"] == 3
    users = pd.read_csv("users.csv")
    assert 0 < users["scheduled"].sum() < 12
    assert users["note"].eq("not admitted").tolist() == (~expected.scheduled).tolist()
    assert overall(results, "max_min", "min_se")["mean"] == pytest.approx(
        users["se"][expected.scheduled].min()
    )
    assert "Not admitted: UE " in study.summary(results)


def test_a_ue_without_signal_changes_nothing_for_the_others():
    small = xlmimo.draw_network(4, num_subarrays=4, antennas=4)
    xlmimo.save_network(small, "small.npz")
    arrays = (np.insert(array, 1, 0, axis=0) for array in (small.los, small.covariance))
    xlmimo.save_network(xlmimo.Network(*arrays, 0.1, small.noise_power), "silent.npz")
    clean, results = plan("network.path=small.npz"), plan("network.path=silent.npz")
    for strategy in ("joint", "max_min", "cell_free_greedy"):
        assert overall(results, strategy, "scheduled")["mean"] == 4
        expected = overall(clean, strategy, "min_se")["mean"]
        assert overall(results, strategy, "min_se")["mean"] == pytest.approx(expected)
    silent = pd.read_csv("users.csv").iloc[1]
    assert silent[["scheduled", "pilot", "se", "note"]].tolist() == [False, -1, 0, "unschedulable: no signal"]
    assert "Unschedulable, no signal: UE 1" in study.summary(results)


def test_the_intervals_cover_the_true_se():
    network = xlmimo.Network(np.zeros((2, 1, 2)), np.eye(2) * np.ones((2, 1, 1, 1)), 1, 0.1)
    allocation = xlmimo.Allocation([0, 1], [[1], [1]], 2)
    truth = xlmimo.spectral_efficiency(
        network, allocation, "centralized", realizations=200_000, seed=999
    ).mean()
    settings = settings_for()
    samples = []
    for seed in range(300):
        sample = Scheme("centralized").sample(network, allocation, 10, settings["realizations"], seed)
        samples += [row | {"strategy": seed} for row in se_rows(settings, network, allocation, sample)]
    table = study.summarise(pd.DataFrame(samples), settings)
    covered = ((table["ci_low"] <= truth) & (truth <= table["ci_high"])).groupby(table["metric"]).mean()
    assert 0.92 < covered["se"] < 0.98
    assert covered["min_se"] > 0.91
    assert covered["mean_se"] > 0.91


def test_a_given_allocation_is_scored_and_kept():
    pilots = np.arange(12) % 3
    pilots[5] = -1
    given = xlmimo.Allocation(pilots, np.eye(8)[np.arange(12) % 8], 4, np.linspace(0.01, 0.1, 12))
    xlmimo.save_allocation(given, "given.json")
    results = plan("network.path=street.npz", "allocation_path=given.json", "strategy=random", "min_se=1")
    assert Path("allocation.json").read_text() == Path("given.json").read_text()
    se = xlmimo.spectral_efficiency(xlmimo.load_network(STREET), given, "centralized", realizations=100)
    np.testing.assert_allclose(pd.read_csv("users.csv")["se"], se)
    text = study.summary(results)
    assert "* given" in text
    assert f"below min_se=1 by Monte Carlo: UE {np.flatnonzero((se < 1) & given.scheduled)[0]}" in text


@pytest.mark.filterwarnings("error")
def test_names_stay_text():
    names = ["=1+1", "+49", "-x", "@home", r"$\frac{a$", "<b>Café</b>", "基站", "\x1b[2Ja\nb"]
    names += ["Measurement position in hall 12"]
    table = pd.DataFrame({"name": names, "x": 20, "y": range(9)})
    table.to_csv("names.csv", index=False)
    results = plan("network.path=names.csv", "array.num_subarrays=2", "array.antennas=2", "min_se=99")
    assert pd.read_csv("users.csv")["name"].tolist() == [f"'{name}" for name in names[:4]] + names[4:]
    assert Path("users.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert "Not admitted: =1+1, +49, -x, @home, $\\frac{a$ and 4 more" in study.summary(results)
    with style.context():
        figures = study.figures(results)
        for figure in figures.values():
            figure.draw_without_rendering()
    labels = [label.get_text() for label in figures["gain_map"].axes[0].get_yticklabels()]
    assert labels[4:] == ["$\\frac{a$ (4)", "<b>Café</b> (5)", "6", "[2Ja b (7)", "Measureme...all 12 (8)"]


def test_the_pictures_show_the_allocation():
    for name in ("positions.csv", "subarrays.csv"):
        shutil.copy(EXAMPLES / name, name)
    results = plan("network.path=positions.csv", "network.subarrays_path=subarrays.csv", "strategy=random")
    allocation, figures = xlmimo.load_allocation("allocation.json"), study.figures(results)
    gains, bars, floor = (figures[name].axes[0] for name in ("gain_map", "se_per_user", "floor_plan"))
    assert gains.lines[0].get_xydata()[:, ::-1].tolist() == np.argwhere(allocation.serving).tolist()
    assert [
        int(label.get_text()) for label in gains.child_axes[0].get_yticklabels()
    ] == allocation.pilots.tolist()
    np.testing.assert_allclose([bar.get_width() for bar in bars.patches], pd.read_csv("users.csv")["se"])
    for line, name in zip(floor.lines, ("subarrays.csv", "positions.csv"), strict=True):
        np.testing.assert_allclose(line.get_xydata(), pd.read_csv(EXAMPLES / name)[["y", "x"]])


def test_numbers_on_a_crowded_floor_plan_do_not_overlap():
    pd.DataFrame({"x": [20] * 6 + [40], "y": [0] * 6 + [30]}).to_csv("crowd.csv", index=False)
    results = plan("network.path=crowd.csv", "array.antennas=1", "strategy=random")
    with style.context():
        figure = study.figures(results)["floor_plan"]
        figure.draw_without_rendering()
    labels = figure.axes[0].texts
    assert [int(label.get_text()) for label in labels] == [*range(16), 0, 1, 2, 3, 6]
    boxes = [label.get_window_extent().padded(-2) for label in labels]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)


def test_one_ue_at_one_antenna_gets_the_rayleigh_capacity():
    np.savez("one.npz", covariance=np.ones((1, 1, 1, 1)), power=1, noise_power=0.1)
    results = plan("network.path=one.npz", "realizations=20000")
    user = pd.read_csv("users.csv").iloc[0]
    error = 1 / 11
    snr = (1 - error) / (error + 0.1)
    assert user["nmse"] == pytest.approx(error)
    assert user["se"] == pytest.approx(0.9 * np.exp(1 / snr) * exp1(1 / snr) / np.log(2), abs=0.03)
    assert list(study.figures(results)) == ["gain_map", "se_per_user"]


def test_the_book_allocation_scores_as_in_the_book():
    shutil.copy(BOOK, "book.mat")
    book = scipy.io.loadmat(BOOK)
    overrides = "allocation_path=book.mat coherence_length=200 strategy=random realizations=1500"
    results = plan("network.path=book.mat", *overrides.split())
    np.testing.assert_allclose(pd.read_csv("users.csv")["se"], book["SE_MMSE"].ravel(), atol=0.1)
    assert overall(results, "given", "mean_subarrays")["mean"] == pytest.approx(book["D"].sum() / 10)
    assert "LoS on 0 of 240 links, with 0.0% of the gain" in study.summary(results)


def test_a_ue_that_its_subarrays_cannot_hear_has_no_nmse():
    np.savez("apart.npz", covariance=np.eye(2).reshape(2, 2, 1, 1), power=1, noise_power=0.1)
    xlmimo.save_allocation(xlmimo.Allocation([0, 1], [[1, 0], [1, 0]], 2), "given.json")
    results = plan("network.path=apart.npz", "allocation_path=given.json", "strategy=random")
    np.testing.assert_allclose(pd.read_csv("users.csv")["nmse"], [1 / 21, np.nan])
    assert overall(results, "given", "min_se")["mean"] == 0


def test_the_heading_shows_how_the_file_was_read():
    arrays = {"los": np.full((2, 1, 3), 1e-5j), "covariance": 3e-10 * np.eye(3) * np.ones((2, 1, 1, 1))}
    np.savez("site.npz", **arrays, power=[0.01, 0.1], noise_power=4e-13)
    assert study.summary(plan("network.path=site.npz", "strategy=random")).splitlines()[:3] == [
        "site.npz: K = 2 UEs, L = 1 subarrays of M = 3 antennas",
        "LoS on 2 of 2 links, with 25.0% of the gain",
        "Power limit 10.0 to 20.0 dBm; SNR per antenna at each UE's best subarray 10.0 to 20.0 dB",
    ]


def test_without_a_file_it_says_so():
    results = plan("strategy=random", "array.antennas=1", "array.num_subarrays=4", "baseline_pilots=10")
    text = study.summary(results)
    assert text.startswith("No network.path, so one random drop of the scenario: K = 16")
    assert "No data symbols left for random, cell_free_greedy" in text


@pytest.mark.parametrize(("block", "pilots"), [(7, 6), (6, 3)])
def test_the_baselines_are_left_room_for_data(block, pilots):
    results = plan("network.path=street.npz", "strategy=random", f"coherence_length={block}")
    for strategy in ("random", "cell_free_greedy"):
        assert overall(results, strategy, "pilot_length")["mean"] == pilots
        assert overall(results, strategy, "min_se")["mean"] > 0


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("drops=2", "raise realizations"),
        ("realizations=1", "realizations=1"),
        ("strategy=best", "strategy=best: must be"),
        ("num_users=5", "plan takes all UEs of street.npz"),
        ("weights=lsfd", "has no effect without the distributed uplink"),
        ("subarray_power_w=1", "has no effect without the downlink"),
        ("strategy=exhaustive", "exhaustive"),
        ("direction=downlink downlink=true", "has no effect beside direction=downlink"),
        ("direction=downlink power_control=min_power", "needs min_se above 0"),
        ("power_control=min_power min_se=1", "min_power: must be one of"),
        ("pilot_length=2 baseline_pilots=3", "is above pilot_length=2"),
        ("energy.sleep_w=-1", "energy.sleep_w=-1"),
    ],
)
def test_bad_settings_are_refused_before_any_work(overrides, cause):
    with pytest.raises(xlmimo.InputError, match=cause):
        settings_for("network.path=street.npz", *overrides.split())


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"serving": np.ones((12, 7))}, r"the allocation is for \(K, L\) = \(12, 7\)"),
        ({"power": 20}, r"power\[0\]=20 is above that UE's limit of 0.1 W"),
        ({"serving": np.eye(12, 8)}, r"serving\[8\] has no subarray"),
        ({"pilot_length": 10}, "pilot_length=10 leaves no data symbols"),
        (None, "the file is empty"),
    ],
)
def test_an_allocation_that_does_not_fit_is_refused(changes, cause):
    Path("given.json").touch()
    if changes:
        xlmimo.save_allocation(
            replace(xlmimo.Allocation([0] * 12, np.ones((12, 8)), 1), **changes), "given.json"
        )
    with pytest.raises(xlmimo.InputError, match=f"^given.json: {cause}"):
        settings_for("network.path=street.npz", "allocation_path=given.json")


def test_a_book_allocation_that_fills_the_block_points_to_the_files_tau_c():
    with pytest.raises(xlmimo.InputError, match=r"leaves no data symbols.*tau_c is 200"):
        settings_for(f"network.path={BOOK}", f"allocation_path={BOOK}", "coherence_length=4")


def test_a_site_without_any_signal_is_refused():
    np.savez("dead.npz", covariance=np.zeros((2, 2, 2, 2)), power=0.1, noise_power=1e-13)
    with pytest.raises(xlmimo.InputError, match=r"dead\.npz: no UE has any signal"):
        settings_for("network.path=dead.npz")


def small_site():
    network = xlmimo.draw_network(6, num_subarrays=4, antennas=4)
    xlmimo.save_network(network, "small.npz")
    return network


def advice(results, cause):
    """The setting at the end of the note that names this cause."""
    [note] = [line for line in study.summary(results).splitlines() if cause in line]
    return note.rpartition(": set ")[2]


def test_the_realistic_se_stands_beside_the_stated_one_and_comes_last():
    impaired = replace(small_site(), impairments=REALISTIC)
    results = plan("network.path=small.npz", "strategy=max_min")
    users, allocation = pd.read_csv("users.csv"), xlmimo.load_allocation("allocation.json")
    se = xlmimo.spectral_efficiency(impaired, allocation, "centralized", realizations=100)
    np.testing.assert_allclose(users["realistic_se"], se)
    released = (
        "user name scheduled pilot subarrays weights power_dbm nmse predicted_se se se_ci_low se_ci_high"
    )
    assert list(users) == [*released.split(), "fixed_weights_se", "note", "realistic_se"]
    assert results.table["metric"].str.match("realistic_|replanned_").is_monotonic_increasing
    starred = next(line for line in study.summary(results).splitlines() if line.startswith("* max_min"))
    assert starred.endswith(f" {se.min():.3f}")


@pytest.mark.filterwarnings("error")
def test_a_fragile_plan_names_the_setting_that_delivers_what_it_promises():
    small_site()
    blind = plan("network.path=small.npz", "power_control=true", "bound=instantaneous")
    stated, real, promised = (
        overall(blind, "joint", f"{view}min_se")["mean"] for view in ("", "realistic_", "replanned_")
    )
    assert real < min(0.8 * stated, promised)
    aware = plan(
        "network.path=small.npz", "power_control=true", *advice(blind, "With realistic impairments").split()
    )
    for metric in ("min_se", "realistic_min_se"):
        assert overall(aware, "joint", metric)["mean"] == pytest.approx(promised)
    assert "los_phase_deg=180, ue_evm=0.035" in study.summary(aware)
    assert "With realistic" not in study.summary(aware)


def test_under_a_threshold_the_better_plan_keeps_more_ues_above_it():
    small_site()
    overrides = ["network.path=small.npz", "min_se=4", "power_control=true"]
    blind = plan(*overrides)
    kept = (pd.read_csv("users.csv")["realistic_se"] >= 4).sum()
    plan(*overrides, advice(blind, "With realistic impairments"))
    met = (pd.read_csv("users.csv")["se"] >= 4).sum()
    assert f"keeps {met} UEs above min_se, where this one keeps {kept}" in study.summary(blind)


def test_a_loss_that_planning_cannot_win_back_gets_no_advice():
    small_site()
    results = plan("network.path=small.npz", "strategy=one_pilot")
    real, replanned = (
        overall(results, "one_pilot", f"{view}_min_se")["mean"] for view in ("realistic", "replanned")
    )
    assert real == pytest.approx(replanned)
    assert "impairments=realistic" not in study.summary(results)


def test_the_files_tau_c_and_a_winning_baseline_are_pointed_out_until_the_advice_is_followed():
    overrides = [f"network.path={BOOK}", "subarrays_per_user=1"]
    overrides.append(advice(plan(*overrides), "The file has tau_c = 200"))
    beaten = plan(*overrides)
    assert "tau_c" not in study.summary(beaten)
    assert "with more subarrays per UE (12 against 1)" in study.summary(beaten)
    cured = plan(overrides[0], overrides[2], advice(beaten, "cell_free_greedy beat this plan"))
    assert "beat this plan" not in study.summary(cured)
    assert overall(cured, "joint", "min_se")["mean"] > overall(cured, "cell_free_greedy", "min_se")["mean"]


def test_a_baseline_that_wins_on_equal_terms_is_offered_as_the_strategy():
    small_site()
    beaten = plan("network.path=small.npz", "strategy=random")
    cured = plan("network.path=small.npz", advice(beaten, "beat this plan"))
    assert pd.read_csv("users.csv")["se"].min() == pytest.approx(
        beaten.table.query("metric == 'min_se'")["mean"].max()
    )
    assert "beat this plan" not in study.summary(cured)


def test_the_receiver_and_the_downlink_are_the_librarys():
    network = replace(small_site(), impairments=xlmimo.Impairments(los_phase_deg=10))
    overrides = "operation=distributed combiner=mr weights=lsfd downlink=true subarray_power_w=0.5"
    overrides += " impairments.los_phase_deg=10 impairments.ue_evm=0.1 strategy=random"
    results = plan("network.path=small.npz", *overrides.split())
    users, allocation = pd.read_csv("users.csv"), xlmimo.load_allocation("allocation.json")
    distorted = replace(network, impairments=replace(network.impairments, ue_evm=0.1))
    se, _ = Scheme("distributed", combiner="mr", weights="lsfd").sample(distorted, allocation, 10, 100, 0)
    np.testing.assert_allclose(users["se"], se)
    for column, impairments in (("downlink_se", distorted.impairments), ("realistic_downlink_se", REALISTIC)):
        turned = replace(network, impairments=impairments)
        se = xlmimo.downlink_spectral_efficiency(
            turned, allocation, "distributed", precoder="mr", subarray_power=0.5, realizations=100
        )
        np.testing.assert_allclose(users[column], se)
    assert users["predicted_se"].isna().all()
    assert "0.5 W per subarray in the downlink" in study.summary(results)
    assert "se_per_user" in study.figures(results)


def test_an_own_strategy_and_the_baselines_get_the_same_power_control(call):
    network = xlmimo.draw_cell_free(5, num_subarrays=6)
    Path("mine.py").write_text(
        "import numpy as np\n\n"
        "def alternate(problem):\n"
        "    return problem.allocation(np.arange(problem.network.num_users) % 2)\n"
    )
    overrides = "deployment=cell_free array.num_subarrays=6 num_users=5 power_control=fractional"
    printed = call(
        "experiment=plan",
        "precision=smoke",
        "strategy=mine.alternate",
        "hydra.run.dir=run",
        *overrides.split(),
    )
    assert "* mine.alternate" in printed
    allocation, table = xlmimo.load_allocation("run/allocation.json"), pd.read_csv("run/results.csv")
    assert allocation.pilots.tolist() == [0, 1, 0, 1, 0]
    assert allocation.power.min() < 0.1
    baseline = xlmimo.allocate(network, "random", "centralized", 200, 6, power_control="fractional")
    se = xlmimo.spectral_efficiency(network, baseline, "centralized", coherence_length=200, realizations=100)
    np.testing.assert_allclose(style.select(table, strategy="random", metric="se")["mean"], se, rtol=1e-6)
    assert Path("run/floor_plan.png").exists()


@pytest.mark.parametrize(
    ("overrides", "min_se"),
    [
        ("single_antenna_aps.mat network.power_unit=W", 1.45),
        ("p_in_watts.mat network.power_unit=W network.power_dbm=23", 3.32),
    ],
)
def test_workspaces_that_are_easy_to_misread_give_the_right_se(overrides, min_se):
    name, *others = overrides.split()
    results = plan(f"network.path={CASES / name}", *others)
    assert overall(results, "joint", "min_se")["mean"] == pytest.approx(min_se, abs=0.01)


EXACT_DOWNLINK = ("network.path=small.npz", "direction=downlink", "combiner=mr", "method=closed_form")


@pytest.mark.parametrize("operation", ["centralized", "distributed"])
def test_a_downlink_plan_saves_its_powers_and_shows_its_costs(operation):
    network = small_site()
    overrides = f"operation={operation} strategy=random power_control=min_power min_se=0.1 energy.antenna_w=1"
    results = plan(*EXACT_DOWNLINK, *overrides.split())
    users, allocation = pd.read_csv("users.csv"), xlmimo.load_allocation("allocation.json")
    se = xlmimo.downlink_spectral_efficiency(network, allocation, operation, "closed_form", precoder="mr")
    np.testing.assert_allclose([users["se"], se], 0.1, rtol=1e-3)
    sent = allocation.downlink_power.reshape(6, -1).sum(axis=1)
    np.testing.assert_allclose(10 ** (users["downlink_power_dbm"] / 10) / 1000, sent)

    watts = xlmimo.power_consumption(network, allocation, se, xlmimo.EnergyModel(antenna_w=1))
    on = int(watts // 4.825)
    load = 10 * 4 * on if operation == "centralized" else (10 - allocation.pilot_length) * 6 * on
    text = study.summary(results)
    assert on < 4
    assert f"* random {on} of 4 {load} {watts:.2f} {20 * se.sum() / watts:.3f}" in " ".join(text.split())
    assert "downlink SE in bit/s/Hz by closed form" in text
    assert "below min_se" not in text
    assert "beat this plan by a minimum SE" not in text
    fewest = style.select(results.table, metric="watts")["mean"].min()
    assert f"max_min beat this plan by {fewest:.3g} W against {watts:.3g}: set strategy=max_min" in text
    assert len(set(study.figures(results)["gain_map"].axes[0].lines[0].get_xdata())) == on

    shutil.copy("allocation.json", "given.json")
    plan(*EXACT_DOWNLINK, f"operation={operation}", "strategy=random", "allocation_path=given.json")
    np.testing.assert_allclose(pd.read_csv("users.csv")["se"], se)
    with pytest.raises(xlmimo.InputError, match=r"given\.json: its downlink_power has no effect"):
        settings_for("network.path=small.npz", "allocation_path=given.json")
    with pytest.raises(xlmimo.InputError, match=r"given.json: downlink_power makes subarray \d radiate"):
        settings_for(
            *EXACT_DOWNLINK, f"operation={operation}", "allocation_path=given.json", "subarray_power_w=1e-12"
        )


def test_the_highest_floor_is_the_one_at_which_admission_begins_to_leave_ues_out():
    small_site()
    overrides = [*EXACT_DOWNLINK, "strategy=random", "power_control=min_power"]
    results = plan(*overrides, "min_se=2")
    highest = overall(results, "random", "highest_floor")["mean"]
    assert f"The highest floor that all 6 UEs could have had is {highest:.3f}" in study.summary(results)
    assert "highest floor" not in study.summary(plan(*overrides, f"min_se={0.99 * highest}"))
    assert "Not admitted" in study.summary(plan(*overrides, f"min_se={1.01 * highest}"))


def test_own_functions_get_the_budgets_and_the_positions(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("planner.py").write_text(
        "import numpy as np\n\n"
        "def wasteful(problem):\n"
        "    return problem.allocation(np.arange(4), problem.pilot_length + 1)\n\n"
        "def by_distance(problem, allocation):\n"
        "    return problem.user_positions[:, 0] / 1000\n\n"
        "def pilots(problem, allocation, se):\n"
        "    return -allocation.pilot_length\n"
    )
    pd.DataFrame({"x": [10, 20, 30, 40], "y": [-9, -3, 3, 9]}).to_csv("four.csv", index=False)
    overrides = "array.antennas=2 array.num_subarrays=4 pilot_length=3 max_users_per_subarray=2"
    overrides += " strategy=planner.wasteful power_control=planner.by_distance objective=planner.pilots"
    results = plan("network.path=four.csv", *overrides.split())
    users, allocation = pd.read_csv("users.csv"), xlmimo.load_allocation("allocation.json")
    np.testing.assert_allclose(allocation.power, [0.01, 0.02, 0.03, 0.04])
    np.testing.assert_allclose(users["pilot_power_dbm"], 20)
    assert allocation.serving.sum(axis=0).max() == 2
    assert overall(results, "planner.wasteful", "objective")["mean"] == -4
    assert study.summary(results).count("Not within") == 1
    assert "Not within pilot_length=3: planner.wasteful\n" in study.summary(results) + "\n"
