"""A crowded fleet that makes way, and gets new goals all the time."""

import random

import pytest
from driven_fleet import DrivenFleet
from fleet_support import go

from mapf_lra_ros import Options
from mapf_lra_ros.execution.driving import Driving
from mapf_lra_ros.ros.simulation.bringup import EXAMPLE, read_fleet

ANY_PLAN = Options(delta=9.0, time_limit=3.0, threads=1)


@pytest.mark.parametrize("seed", [2, 3])
def test_no_goal_is_refused_though_others_count_on_a_robot_that_is_turning_to_leave(seed):
    problem, rng = read_fleet(EXAMPLE), random.Random(seed)
    first, starts = problem.agents[0], {agent.name: agent.start for agent in problem.agents}
    limits = {key: getattr(first, key) for key in ("radius", "speed", "turn_rate", "acceleration", "turn_acceleration")}
    fleet = DrivenFleet(starts, problem.roadmap, 0.25, seed, Driving(period=0.1), idle_robots="make_way", **limits)
    fleet.dispatcher.options = ANY_PLAN
    fleet.plan(*(go(agent.name, agent.start, agent.goal) for agent in problem.agents), options=ANY_PLAN)
    refusals = []
    for _ in range(40):
        fleet.keep_up(rng.uniform(0.2, 1.5))
        orders = [go(agent.name, goal=rng.choice(problem.roadmap.ids)) for agent in rng.sample(problem.agents, 2)]
        reply = fleet.ask(*orders, options=ANY_PLAN)
        refusals += [reply.message] * (not reply.success)
    assert (refusals, fleet.simulator.faults, fleet.stood) == ([], [], 0)
