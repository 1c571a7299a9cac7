"""Each status of `FleetPlan`, from the real node, in a reply and on the topic."""

import pytest
from fleet_support import lattice
from ros.domain import HAS_ROS, MAIN, Domain, needs_ros

from mapf_lra_ros.dispatch.requests import Status

pytestmark = needs_ros
if HAS_ROS:
    from ros.planner import client
    from ros.planner.client import goal

# Z3's check fails whenever the named file exists.
FAILING_Z3 = """
import os, z3
def failing(real):
    def check(*args):
        if os.path.exists({flag!r}):
            raise z3.Z3Exception("out of memory")
        return real(*args)
    return check
for name in ("Z3_solver_check", "Z3_solver_check_assumptions"):
    check = failing(getattr(z3, name))
    for module in (z3, z3.z3, z3.z3core):
        setattr(module, name, check)
"""


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    flag = tmp_path_factory.mktemp("z3") / "fails"
    with Domain() as domain:
        process = domain.start("planner", code=FAILING_Z3.format(flag=str(flag)) + MAIN, start_delay=600, time_limit=-1)
        planner = client.Planner(domain, process)
        planner.z3_fails = flag
        yield planner


def running(planner):
    planner.busy()
    return next(plan for plan in planner.plans if not plan.final), ""


def bound_met(planner):
    return planner.plan(goal("r1", "a0", "b0")), "cost"


def time_limit(planner):
    return planner.plan_until_the_time_limit(*client.CROWD), "cost"


def cancelled(planner):
    first = planner.busy()
    planner.plan(goal("r00", to="c2"), delta=9.0)
    return planner.domain.result(first).plan, ""


def invalid(planner):
    return planner.call(goal("r1", "a0", "zz")).plan, "unknown vertex 'zz'"


def infeasible(planner):
    planner.use(lattice(4, 1), frame="corridor")
    return planner.call(goal("tug", "a0", "d0"), goal("cart", "d0", "a0")).plan, "tug"


def no_plan(planner):
    return planner.call(*client.CROWD, time_limit=1e-9).plan, "no plan"


def error(planner):
    planner.set(engine="smt")
    planner.z3_fails.touch()
    reply = planner.call(goal("r1", "a1", "c1"), goal("r2", "b0", "b2"))
    planner.z3_fails.unlink()
    return reply.plan, "out of memory"


def withdrawn(planner):
    planner.plan(goal("r1", "a0", "b0"))
    planner.use(lattice(), frame="elsewhere")
    return planner.heard(lambda plan: not plan.trajectories), "no longer holds the route of r1"


@pytest.mark.parametrize("status", Status, ids=lambda status: status.name)
def test_the_node_gives_each_status_with_its_cause_and_plans_on(node, status):
    node.set(engine="hybrid")
    node.use(client.CROWDED, frame=status.name)
    plan, cause = globals()[status.name.lower()](node)
    assert (plan.status, cause in plan.message) == (status, True), plan.message
    node.heard(lambda each: (each.status, each.message) == (status, plan.message))
    node.empty_fleet()
    assert node.plan(goal("after", "a0", "b0")).status == Status.BOUND_MET
    node.empty_fleet()
