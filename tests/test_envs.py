"""The Gymnasium and PettingZoo environments, by their libraries' checks and by the independent checker."""

import subprocess
import sys
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from checker import net_cost, queues, shop_cost, warehouse_cost
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.utils.conversions import parallel_to_aec
from pytest import approx
from support import ROOT

import petrishop
from ctpn import Net, Put, Take
from petrishop import InputError, Job, NetProblem, Operation, Shop
from petrishop.envs import (
    CANDIDATE_COLUMNS,
    DECISION_COLUMNS,
    SchedulingEnv,
    SchedulingParallelEnv,
    SchedulingVectorEnv,
)
from scenarios.shop.generate import Arrivals

EXAMPLES = ROOT / "examples"


def tables():
    shop = EXAMPLES / "shop"
    return petrishop.read(shop / "operations.csv", setups=shop / "setups.csv", downtime=shop / "downtime.csv")


def flexible():
    steps = [Operation({"a": 1.5, "b": 2}), Operation({"b": 1, "c": 3.25}, name="polish")]
    jobs = [Job(name, steps, due=3, weight=weight, quantity=2) for name, weight in (("x", 0.5), ("y", 2))]
    return Shop(jobs, objective="tardiness")


def online():
    arrivals = Arrivals(utilisation=0.95, jobs=40, warm_up=0, machines=4, objective="tardiness")
    return arrivals.draw(np.random.default_rng(0))


def without_agents():
    net = Net()
    net.transition("go", [Take(net.place("start", tokens=1))], [Put(net.place("done"))], delay=3)
    return NetProblem(net, finish={"done": 1})


CALM = {
    "ft06": lambda: petrishop.read("ft06"),
    "tables": tables,
    "flexible": flexible,
    "online": online,
    "online flexible": lambda: replace(tables(), online=True),
    "warehouse": lambda: petrishop.read(EXAMPLES / "warehouse" / "site.toml"),
    "net": lambda: petrishop.read(EXAMPLES / "cell" / "cell.toml"),
    "no decision": lambda: Shop([Job("only", [Operation({"a": 2}), Operation({"b": 3})])]),
    "no agent": without_agents,
}
each_calm = pytest.mark.parametrize("name", CALM)
each_case = pytest.mark.parametrize(("name", "disturbed"), [*((name, False) for name in CALM), ("tables", True)])


def column(observation, name):
    return observation["candidates"][:, CANDIDATE_COLUMNS.index(name)]


def play(env, seed=0):
    """The observations and the total reward of an episode of random actions."""
    rng, seen, total, ended = np.random.default_rng(0), [env.reset(seed=seed)[0]], 0, False
    while not ended:
        observation, reward, ended, _, info = env.step(rng.choice(np.flatnonzero(env.action_masks())))
        assert observation in env.observation_space and not info["was_masked"]
        seen.append(observation)
        total += reward
    return seen, total


def assert_earned(problem, rows, reward):
    cost_of = shop_cost if hasattr(problem, "jobs") else warehouse_cost if hasattr(problem, "orders") else net_cost
    assert -reward == approx(cost_of(problem, rows), abs=1e-3)
    assert petrishop.check(problem, rows) == []


@each_case
def test_gymnasium_accepts_it(name, disturbed):
    check_env(gymnasium.make("petrishop/Scheduling-v0", problem=CALM[name](), disturbed=disturbed).unwrapped)


@each_case
@pytest.mark.filterwarnings("ignore:.*(probably should be|We recommend agents|old environment creation API)")
def test_pettingzoo_accepts_it(name, disturbed):
    from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test, seed_test

    def make():
        return SchedulingParallelEnv(CALM[name](), disturbed=disturbed)

    parallel_api_test(make())
    parallel_seed_test(make)
    api_test(parallel_to_aec(make()), num_cycles=100)
    seed_test(lambda: parallel_to_aec(make()), num_cycles=100)


@each_calm
@pytest.mark.parametrize("options", [{}, {"sees": "own", "candidates": 2}], ids=["usual", "narrow"])
def test_rewards_sum_to_minus_the_objective(name, options):
    env = SchedulingEnv(problem := CALM[name](), **options)
    seen, total = play(env)
    assert ("board" in seen[0]) == (not options)
    assert_earned(problem, env.schedule(), total)


@each_calm
def test_each_agent_earns_minus_the_objective(name):
    env, rng = SchedulingParallelEnv(problem := CALM[name]()), np.random.default_rng(0)
    _, infos = env.reset(seed=0)
    totals = dict.fromkeys(env.agents, 0)
    while env.agents:
        masks = {agent: mask for agent, mask in env.action_masks().items() if infos[agent]["is_deciding"]}
        _, rewards, _, _, infos = env.step({agent: rng.choice(np.flatnonzero(mask)) for agent, mask in masks.items()})
        assert not any(info["was_masked"] for info in infos.values())
        totals = {agent: total + rewards[agent] for agent, total in totals.items()}
    (total,) = set(totals.values())
    assert_earned(problem, env.schedule(), total)


@each_case
def test_the_vector_form_is_gymnasiums_own_vector_of_single_ones(name, disturbed):
    given = dict(num_envs=3, problem=CALM[name](), disturbed=disturbed)
    ours = gymnasium.make_vec("petrishop/Scheduling-v0", **given)
    theirs = gymnasium.make_vec("petrishop/Scheduling-v0", vectorization_mode="sync", **given)
    assert isinstance(ours, SchedulingVectorEnv)
    assert data_equivalence(ours.reset(seed=5), theirs.reset(seed=5), exact=True)
    rng, endings = np.random.default_rng(0), np.zeros(3)
    ours.step(np.zeros(3, int)), theirs.step(np.zeros(3, int))
    partly = [env.reset(options={"reset_mask": np.array([False, True, False])})[0] for env in (ours, theirs)]
    assert data_equivalence(*partly, exact=True)
    while endings.min() < 2:
        actions = rng.integers(3, size=3)
        *step, infos = ours.step(actions)
        *expected, expected_infos = theirs.step(actions)
        assert data_equivalence(step, expected, exact=True) and step[0] in ours.observation_space
        assert np.array_equal(infos.get("objective"), expected_infos.get("objective"))
        endings += step[2]
    assert ours.schedule(1) == theirs.envs[1].unwrapped.schedule()


def test_a_disturbed_shop_repeats_by_seed_and_keeps_its_names_and_units():
    env = SchedulingEnv(shop := flexible(), disturbed={"variation": 0.3})
    assert data_equivalence(play(env, 1), play(env, 1), exact=True)
    assert play(env, 1)[1] != (total := play(env, 2)[1])
    ends = [row for row in env.schedule() if row["operation"] == "polish"]
    weights = {job.name: job.weight for job in shop.jobs}
    assert -total == approx(sum(float(weights[row["job"]]) * max(0, row["end"] - 3) for row in ends))
    assert set(queues(env.schedule(), "machine", ())) <= set(shop.machines)


def test_nothing_shows_of_a_job_before_its_release():
    shop = online()
    release = shop.jobs[20].release
    others = [
        Job(f"other {number}", [Operation({0: 7.25, 1: 900})], release=release, due=10**6, weight=0.1)
        for number in range(100)
    ]
    envs = [SchedulingEnv(each) for each in (shop, replace(shop, jobs=[*others, *shop.jobs[:20]]))]
    assert envs[0].observation_space == envs[1].observation_space
    clock = DECISION_COLUMNS.index("clock")
    early = [[each for each in play(env)[0][:-1] if each["decision"][clock] < release] for env in envs]
    assert len(early[0]) > 5 and data_equivalence(*early, exact=True)


def test_the_cap_keeps_waiting_and_what_can_start_first():
    jobs = [Job(at, [Operation({"a": 100 + at, "b": 500})], release=9 - at) for at in range(10)]
    observation, _ = SchedulingEnv(Shop(jobs), candidates=4).reset()
    assert observation["decision"][DECISION_COLUMNS.index("candidates")] == 11
    assert sorted(column(observation, "duration")) == [0, 107, 108, 109]
    assert column(observation, "is_wait").tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize("action", [5, 6, -1])
def test_a_masked_action_stands_for_the_first(action):
    env = SchedulingEnv("ft06")
    env.reset()
    expected = env.step(0)[0]
    env.reset()
    observation, *_, info = env.step(action)
    assert info["was_masked"] and data_equivalence(observation, expected, exact=True)


def test_mistakes_are_named():
    for problem, options, words in (
        ("ft06", {"sees": "all"}, "'own' or 'board'"),
        ("ft06", {"candidates": 1}, "candidates"),
        ("ft06", {"disturbed": {"varition": 1}}, "variation"),
        (CALM["warehouse"](), {"disturbed": True}, "only shops"),
    ):
        with pytest.raises(InputError, match=words):
            SchedulingEnv(problem, **options)
    env = SchedulingEnv("ft06")
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)
    env.reset()
    with pytest.raises(InputError, match="whole number"):
        env.step(0.5)
    with pytest.raises(InputError, match="no schedule"):
        env.schedule()


def test_a_missing_extra_gives_advice():
    script = "import sys; sys.modules['gymnasium'] = None; import petrishop.envs"
    assert "pip install '.[gym]'" in subprocess.run([sys.executable, "-c", script], capture_output=True).stderr.decode()
