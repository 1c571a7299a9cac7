"""A shift of robots that learn their stops one at a time."""

import math
import random
import threading
from dataclasses import replace

import pytest
import yaml
from fleet_support import lattice, line

from mapf_lra_ros import Agent, Edge, InputError, Obstacle, Options, Problem, Roadmap, Stop, Vertex, validate
from mapf_lra_ros.cli.main import main
from mapf_lra_ros.dispatch.wall_clock import WallClock
from mapf_lra_ros.formats import read_plan
from mapf_lra_ros.simulation.shift import Shift

OPTIONS = Options(delta=0.1, time_limit=-1.0, threads=1)
FLOOR = lattice(4, 3, 1.0)


class CountedClock(WallClock):
    """Each slice of planning takes the same time on any machine."""

    def __init__(self, slice_seconds=0.001):
        self.time, self.slice_seconds = 0.0, slice_seconds

    def now(self):
        return self.time

    def between_slices(self):
        self.time += self.slice_seconds

    def watched_limit(self, time_limit):
        return -1.0


def run(problem, seconds, slice_seconds=0.1):
    return Shift(problem, seconds, OPTIONS, CountedClock(slice_seconds)).run()


def faults(problem, result):
    agents = [replace(a, stops=a.stops[: result.stops[a.name]], makes_way=True) for a in problem.agents]
    return validate(replace(problem, agents=agents), result.driven)


def busy(seed, **limits):
    rng = random.Random(seed)
    agents = [
        Agent(f"r{i}", start, stops=[Stop(rng.choice(FLOOR.ids), rng.choice([0, 0, 1.5])) for _ in range(40)], **limits)
        for i, start in enumerate(rng.sample(FLOOR.ids, 5))
    ]
    return Problem(FLOOR, agents, margin_m=0.1, margin_s=0.1 * bool(limits))


def test_a_lone_robot_makes_as_many_stops_as_can_be_counted_on_paper():
    agent = Agent("r1", "a", stops=["c", Stop("a", 2.0)] * 9, turn_rate=math.pi, heading=0.0)
    result = run(Problem(line("abc"), [agent]), 36.0)  # 4 s there, 1 s to turn, 4 s back, 2 s to dwell, 1 s to turn
    assert result.stops == {"r1": 6}
    assert result.shares == pytest.approx((30 / 36, 6 / 36, 0, 0), abs=1e-6)


def test_time_spent_waiting_for_a_shared_station_or_with_no_work_is_told_apart():
    agents = [Agent("r1", "b0", stops=[Stop("b0", 10.0), "a0"]), Agent("r2", "c0", "b0"), Agent("parked", "d2")]
    result = run(Problem(FLOOR, agents), 20.0)
    assert result.stops == {"r1": 2, "r2": 1, "parked": 0}
    assert result.shares.waiting * 60 == pytest.approx(9.75, abs=0.3)
    assert result.shares.idle * 60 == pytest.approx(20 + 9 + 9.25, abs=0.3)


@pytest.mark.parametrize("limits", [{}, {"turn_rate": 2.0, "heading": 1.0}, {"turn_rate": 2.0, "acceleration": 2.0}])
def test_the_motion_as_driven_is_a_valid_plan_for_the_stops_that_were_made(limits):
    problem = busy(0, **limits)
    result = run(problem, 40.0)
    assert min(result.stops.values()) >= 2
    assert faults(problem, result) == []


def beside_a_busy_robot(roadmap, agent, **margins):
    """Return a problem in which another robot, far away, has the fleet replanned every 0.3 s."""
    floor = Roadmap([*roadmap.vertices, Vertex("far", (0, 99))], roadmap.edges)
    return Problem(floor, [agent, Agent("busy", "far", stops=[Stop("far", 0.3)] * 40)], **margins)


@pytest.mark.parametrize("margin_s", [0.0, 1.0])
@pytest.mark.parametrize(
    ("edges", "limits", "stops", "departures"),
    [
        ([], {}, [Stop("b", 1.0), Stop("b", 1.0), "c"], [0.0, 4.0]),
        ([], {"acceleration": 0.5}, [Stop("b", 1.0), Stop("b", 1.0), "c"], [1.0, 7.0]),
        ([], {"acceleration": 0.5}, [Stop("b", 5.0), "c"], [1.0, 10.0]),
        ([Edge("a", "b", delay=2.0), Edge("b", "c")], {}, ["c"], [2.0, 4.0]),
        ([], {"turn_rate": math.pi / 2, "heading": math.pi}, ["c"], [2.0, 4.0]),
    ],
    ids=["two dwells", "two dwells and braking", "a start from rest", "a delay", "a turn"],
)
def test_no_second_of_standing_counts_twice_however_often_the_fleet_is_replanned(
    margin_s, edges, limits, stops, departures
):
    roadmap = Roadmap(line("abc").vertices, edges or line("abc").edges)
    problem = beside_a_busy_robot(roadmap, Agent("r1", "a", stops=stops, **limits), margin_s=margin_s)
    result = run(problem, 60.0, 1e-4)
    assert result.driven["r1"].depart[:-1] == pytest.approx(departures, abs=1e-5)
    assert (result.stops, faults(problem, result)) == ({"r1": len(stops), "busy": 40}, [])


def test_a_robot_that_turns_on_a_no_wait_vertex_while_the_fleet_is_replanned_drives_on():
    problem = beside_a_busy_robot(line("abc", no_wait="c"), Agent("r1", "a", stops=["c"], turn_rate=1.0))
    result = run(problem, 60.0, 1e-4)
    assert (result.driven["r1"].vertices, faults(problem, result)) == (tuple("abcb"), [])


def test_stops_are_counted_up_to_the_end_though_no_plan_can_be_afforded_after_them():
    agents = [Agent(f"r{i}", f"a{i}", stops=[Stop(f"a{i}", 0.2), f"{goal}{i}"]) for i, goal in enumerate("bcd")]
    shift = Shift(Problem(FLOOR, agents), 2.5, OPTIONS, CountedClock())
    result = shift.run(lambda seconds, _: seconds and setattr(shift, "_next_plan", 99.0))
    assert result.stops == {"r0": 2, "r1": 2, "r2": 1}


def test_a_dwell_that_outlasts_the_shift_is_not_waiting():
    result = run(Problem(line("ab"), [Agent("r1", "a", stops=[Stop("b", 100.0)], acceleration=1.0)]), 60.0)
    assert result.shares == pytest.approx((3 / 60, 57 / 60, 0, 0), abs=1e-6)


def test_a_robot_with_no_work_makes_way_once_it_is_ready():
    agents = [Agent("r1", "a", "c"), Agent("idle", "b", makes_way=True, ready_time=3.0)]
    result = run(Problem(line("abcd"), agents), 20.0)
    assert (result.stops["r1"], result.stuck, result.driven["idle"].depart[0]) == (1, {}, pytest.approx(3.0))


def test_no_plan_is_begun_that_would_take_the_planning_past_the_length_of_the_shift():
    assert 2.0 < run(busy(2), 5.0, 0.7).planning_seconds <= 5.0


def test_stops_that_are_not_yet_revealed_cannot_affect_the_motion():
    problem = busy(1)
    first = run(problem, 10.0)
    agents = []
    for agent in problem.agents:
        known = first.stops[agent.name] + 1
        agents.append(replace(agent, stops=(*agent.stops[:known], *[Stop("a0", 9.0)] * 3)))
    assert run(replace(problem, agents=agents), 10.0).driven == first.driven
    agents[0] = replace(agents[0], stops=agents[0].stops[1:])
    assert run(replace(problem, agents=agents), 10.0).driven != first.driven


def test_all_planning_takes_no_longer_than_the_shift():
    result = Shift(busy(2), 15.0, replace(OPTIONS, delta=0.0), CountedClock(0.1)).run()
    assert 5.0 < result.planning_seconds <= 15.0
    assert sum(result.stops.values()) > 10


def test_a_robot_waits_for_its_ready_time_goes_round_an_obstacle_and_is_named_if_it_is_cut_off():
    agents = [Agent("late", "a0", "c0", ready_time=5.0), Agent("blocked", "d2", "b0")]
    result = run(Problem(FLOOR, agents, [Obstacle("pallet", 0.2, [0], [[1, 0]])]), 20.0)
    assert (result.driven["late"].depart[0], result.driven["late"].arrival) == pytest.approx((5.0, 9.0))
    assert list(result.stuck) == ["blocked"]


def test_a_shift_that_is_ended_early_keeps_what_was_done():
    end = threading.Event()
    result = Shift(busy(3), 1e6, OPTIONS, CountedClock()).run(lambda _, stops: stops >= 3 and end.set(), end)
    assert (result.seconds < 20, sum(result.stops.values()) >= 3) == (True, True)


@pytest.mark.parametrize(
    ("seconds", "obstacles", "cause"),
    [
        (0, [], "length of the shift"),
        (1e9, [], "limit"),
        (9, [Obstacle("cart", 1, [0, 1], [[9, 9], [8, 8]])], "stand still"),
    ],
)
def test_bad_input_is_named(seconds, obstacles, cause):
    with pytest.raises(InputError, match=cause):
        Shift(Problem(FLOOR, [Agent("r1", "a0")], obstacles), seconds, OPTIONS)


def test_the_command_prints_the_stops_and_writes_a_plan_file(tmp_path, capsys):
    roadmap = {"vertices": {"a": [0, 0], "b": [300, 0]}, "edges": [["a", "b"]]}
    scenario = {"roadmap": roadmap, "agents": [{"name": "r1", "start": "a", "stops": ["b", "a"] * 9, "weight": 2}]}
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(scenario))
    words = ["shift", str(tmp_path / "site.yaml"), "--seconds", "1000", "--time-limit", "-1"]
    assert main([*words, "--output", str(tmp_path / "driven.json")]) == 0
    assert capsys.readouterr().out.startswith("3 stops made in 1000 s: 11 stops an hour")
    driven = read_plan(tmp_path / "driven.json")
    assert (driven.plan["r1"].vertices, driven.cost) == (("a", "b", "a", "b", "a"), pytest.approx(2400))


def test_a_large_fleet_on_a_grid_stays_in_step():
    floor, rng = lattice(12, 12, 1.0), random.Random(0)
    agents = [
        Agent(f"r{i}", start, radius=0.35, turn_rate=math.pi / 2, heading=0.0, stops=rng.choices(floor.ids, k=9))
        for i, start in enumerate(rng.sample(floor.ids, 30))
    ]
    result = run(problem := Problem(floor, agents), 15.0, 0.2)
    departures = [time for route in result.driven.routes for time in route.depart.tolist() if time < 14.5]
    assert departures == pytest.approx([round(time) for time in departures], abs=1e-5)
    assert (result.shares.waiting > 0, faults(problem, result)) == (True, [])


def test_planning_time_is_spent_evenly_when_many_stops_come_at_once():
    floor, clock, spent = lattice(2, 16, 10.0), CountedClock(1e-6), {}
    agents = [Agent(f"r{i}", f"a{i}", stops=[f"b{i}", f"a{i}"] * 20) for i in range(16)]
    shift = Shift(Problem(floor, agents), 300.0, OPTIONS, clock)
    ask = shift._ask

    def use_all_the_time(orders, limit):
        report = ask(orders, limit)
        shift._spent += limit if limit < 100.0 else 0.0
        return report

    shift._ask = use_all_the_time
    result = shift.run(lambda seconds, _: spent.setdefault(round(seconds), shift._spent))
    assert (spent[100], spent[200]) == pytest.approx((95, 190), abs=15)
    assert sum(result.stops.values()) == 16 * 30
