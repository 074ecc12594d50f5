"""Steps a second of the environments on ft10, with random masked actions, beside JobShopLib's."""

import random

import numpy as np
from common import instance, per_second, table
from peers import Work, routes

import petrishop
from petrishop import Shop
from petrishop.envs import SchedulingEnv, SchedulingParallelEnv, SchedulingVectorEnv

GOAL = 5  # times JobShopLib's steps a second
PEER = "JobShopLib `SingleJobShopGraphEnv`"


def any_allowed(mask: np.ndarray) -> int:
    return random.choice(mask.nonzero()[0].tolist())


def single(shop: Shop) -> Work:
    env = SchedulingEnv(shop)

    def episode() -> int:
        observation, _ = env.reset()
        steps, ended = 0, False
        while not ended:
            observation, _, ended, _, _ = env.step(any_allowed(observation["action_mask"]))
            steps += 1
        return steps

    return episode


def vector(shop: Shop, episodes: int) -> Work:
    """A step that only starts an episode again is not counted."""
    env, rng = SchedulingVectorEnv(shop, episodes), np.random.default_rng(0)
    env.reset(seed=0)

    def step() -> int:
        _, _, ended, _, _ = env.step(rng.integers(env.action_masks().sum(axis=1)))
        return episodes - int(ended.sum())

    return step


def parallel(shop: Shop) -> Work:
    """A step counts once, however many agents decide in it."""
    env = SchedulingParallelEnv(shop)

    def episode() -> int:
        _, infos = env.reset()
        steps = 0
        while env.agents:
            actions = {agent: any_allowed(info["action_mask"]) for agent, info in infos.items() if info["is_deciding"]}
            *_, infos = env.step(actions)
            steps += 1
        return steps

    return episode


def job_shop_lib(shop: Shop) -> Work:
    """On its disjunctive graph, with one cheap feature."""
    from job_shop_lib import JobShopInstance, Operation
    from job_shop_lib.dispatching.feature_observers import FeatureObserverType
    from job_shop_lib.graphs import build_disjunctive_graph
    from job_shop_lib.reinforcement_learning import SingleJobShopGraphEnv

    jobs = [[Operation(machine, int(duration)) for machine, duration in route] for route in routes(shop)]
    env = SingleJobShopGraphEnv(build_disjunctive_graph(JobShopInstance(jobs)), [FeatureObserverType.IS_READY])

    def episode() -> int:
        _, info = env.reset()
        steps, ended = 0, False
        while not ended:
            _, machine, job = random.choice(info["available_operations_with_ids"])
            _, _, ended, _, info = env.step((job, machine))
            steps += 1
        return steps

    return episode


def main() -> None:
    random.seed(0)
    ft10 = petrishop.read(instance("ft10"))
    assert isinstance(ft10, Shop)
    works = {
        "`SchedulingEnv`": single(ft10),
        "`SchedulingVectorEnv`, 16 episodes": vector(ft10, 16),
        "`SchedulingVectorEnv`, 256 episodes": vector(ft10, 256),
        "`SchedulingParallelEnv`": parallel(ft10),
        PEER: job_shop_lib(ft10),
    }
    rates = {name: per_second(work) for name, work in works.items()}
    rows = [(name, f"{rate:,.0f}", rate / rates[PEER]) for name, rate in rates.items()]
    table(["ft10", "steps a second", f"× JobShopLib (goal: {GOAL})"], rows)


if __name__ == "__main__":
    main()
