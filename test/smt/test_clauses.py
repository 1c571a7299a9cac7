"""Each kind of collision clause, on a crossing where the unsafe times can be worked out on paper."""

import pytest
from sites import CROSSING_DELAY, compiled, crossing, roadmap

from mapf_lra_ros import Agent, Obstacle, Problem
from mapf_lra_ros.smt.clauses import Clauses, Visit
from mapf_lra_ros.smt.rationals import above
from mapf_lra_ros.smt.solver import Solver
from mapf_lra_ros.smt.unrolling import Unrolling

HAIR = 1e-4  # seconds


class Shortest:
    """Every agent on its shortest path, with no collision clause yet. `visits[agent][step]` is where it is."""

    def __init__(self, problem):
        self.instance, distances = compiled(problem)
        self.solver, self.visits = Solver(self.instance.stop, 0), []
        self.clauses = Clauses(self.solver, self.instance.graph, self.instance.lag, 1e-7, 1e-9)
        for number in range(len(problem.agents)):
            agent = Unrolling(self.solver, self.instance, distances, number, 1e-9)
            agent.open(agent.root)
            nodes = [agent.root]
            while nodes[-1].links:
                self.solver.add(nodes[-1].links[0].literal)
                nodes.append(nodes[-1].links[0].target)
            self.solver.add(nodes[-1].rest)
            self.visits.append([Visit(agent, node) for node in nodes])

    def allows(self, *times):
        """Tell whether the formula has a model with these (term, time) pairs."""
        guard = self.solver.new("Bool")
        for term, time in times:
            self.solver.forbid([guard], f"(= {term} {above(time, 1e-9)})")
        return self.solver.check([guard], 10**6)


@pytest.mark.parametrize("margin_s", [0, 0.4])
def test_two_moves_depart_far_enough_apart_in_either_order(margin_s):
    """One drives into the crossing as the other drives out of it, so both reach it together at a lag of 2 s."""
    case = Shortest(crossing(margin_s=margin_s))
    entering, leaving = case.visits[0][0], case.visits[1][1]
    case.clauses.move_move(entering, entering.node.links[0], leaving, leaving.node.links[0])
    first, last = 12 - CROSSING_DELAY - margin_s, 12 + margin_s
    for time, allowed in ((first - HAIR, True), (first + HAIR, False), (last - HAIR, False), (last + HAIR, True)):
        assert case.allows((entering.depart, 10), (leaving.depart, time)) == allowed


def test_a_wait_ends_before_a_move_comes_near_or_begins_after_it():
    case = Shortest(crossing())
    waiting, entering = case.visits[0][1], case.visits[1][0]
    case.clauses.wait_move(waiting, entering, entering.node.links[0])
    for begin, end, allowed in (
        (5, 11.5 - HAIR, True),
        (5, 11.5 + HAIR, False),
        (12 - HAIR, 20, False),
        (12.1, 20, True),
    ):
        assert case.allows((entering.depart, 10), (waiting.arrive, begin), (waiting.depart, end)) == allowed


def test_an_agent_at_rest_on_its_goal_cannot_leave_before_a_move():
    places = {"w": (-2, 0), "c": (0, 0), "e": (2, 0), "s": (0, -2)}
    case = Shortest(Problem(roadmap(places, ["wce", "sc"]), [Agent("rester", "s", "c"), Agent("passer", "w", "e")]))
    resting, leaving = case.visits[0][1], case.visits[1][1]
    case.clauses.wait_move(resting, leaving, leaving.node.links[0])
    for arrival, allowed in ((2, False), (10.5 - HAIR, False), (10.5 + HAIR, True)):
        assert case.allows((leaving.depart, 10), (resting.arrive, arrival)) == allowed


def test_a_move_and_a_wait_keep_clear_of_given_motion():
    """The cart crosses the vertex c at 10 s, and is within reach of it for 0.5 s on either side."""
    cart = Obstacle("cart", 0.25, [8, 12], [(0, -2), (0, 2)], stays=False)
    case = Shortest(Problem(crossing().roadmap, [Agent("a", "w", "e")], [cart]))
    middle = case.visits[0][1]
    case.clauses.with_given(middle, 0, case.instance.given[0])
    early = 10 - CROSSING_DELAY
    for begin, end, allowed in ((2, early - HAIR, True), (2, early + HAIR, False), (2, 20, False), (10.501, 20, True)):
        assert case.allows((middle.arrive, begin), (middle.depart, end)) == allowed


def test_a_collision_is_generalised_once_to_every_way_of_waiting_and_leaving():
    case = Shortest(crossing())
    for _ in range(2):
        case.clauses.between(case.visits[0][1], case.visits[1][1])
        assert len(case.clauses) == 3
