"""The Gymnasium environment."""

import numpy as np
import pytest
from learning.cases import DOWNLINK, KINDS, SMALL
from numpy.testing import assert_allclose, assert_array_equal

import xlmimo
from xlmimo import InputError
from xlmimo.learning.environments import environment

gymnasium = pytest.importorskip("gymnasium")
check_env = pytest.importorskip("gymnasium.utils.env_checker").check_env


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
def test_gymnasiums_checks_pass(kind):
    check_env(environment(5, **KINDS[kind]), skip_render_check=True)


@pytest.mark.parametrize(
    "settings",
    [
        DOWNLINK | {"rank_by": "sum_se"},
        KINDS["centralized downlink"] | {"rank_by": "energy_efficiency"},
        KINDS["distributed uplink"] | {"weights": "lsfd", "rank_by": "min_se"},
    ],
)
def test_the_reward_is_what_compare_gives_the_same_policy(settings):
    env, rewards = environment(2, "test", steps=2, **settings), []

    def favour_the_weak(observation):
        return (np.ones(env.action_space.shape).T / (2 + observation["se"])).T

    for index in range(2):
        observation, _ = env.reset(options={"index": index})
        for step in (1, 2):
            observation, reward, ended, cut_short, _ = env.step(favour_the_weak(observation))
            assert (ended, cut_short) == (step == 2, False)
        rewards.append(reward)
    rule = env.as_rule(favour_the_weak)
    board = xlmimo.compare(strategy="cell_free_greedy", power_control=rule, drops=2, **settings)
    assert_allclose(np.mean(rewards), board.leaderboard[settings["rank_by"]].item())


def test_it_shows_the_train_split():
    observation, info = environment(50, **SMALL).reset(seed=1)
    problem = xlmimo.problems(50, "train", **SMALL)[info["index"]]
    snr = 0.1 * problem.network.gain / problem.network.noise_power
    assert_allclose(observation["snr_db"], 10 * np.log10(snr), atol=1e-4)
    pilots = problem.solve("cell_free_greedy", pilot_length=2).pilots
    assert_array_equal(observation["same_pilot"], np.equal.outer(pilots, pilots))


@pytest.mark.parametrize("kind", KINDS)
def test_an_action_is_a_share_of_what_one_ue_could_get_alone(kind):
    env = environment(1, **KINDS[kind])
    env.reset()
    action = np.zeros(env.action_space.shape)
    action[0] = 0.5
    power = env.step(action)[-1]["power"]
    problem = xlmimo.problems(1, **KINDS[kind])[0]
    terms = problem.power_terms(problem.solve("cell_free_greedy", pilot_length=2))
    assert_allclose((terms.radiated(power) / terms.budget).max(), 0.5)


def test_misuse_is_refused():
    env = environment(2, **SMALL)
    for options, message in (({"index": 2}, "from 0 to 1"), ({"drop": 0}, "'drop' is not known")):
        with pytest.raises(InputError, match=message):
            env.reset(options=options)
    env.reset()
    for action, message in ((np.ones(3), r"expected \(4,\)"), (np.full(4, np.nan), "finite")):
        with pytest.raises(InputError, match=message):
            env.step(action)
    env.step(np.ones(4))
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.ones(4))
