"""One agent's steps in the formula: the paper's V, T and w for each step j, made as they are needed.

A node is "at this state after j moves". It begins with only its cheapest way on, which is the paper's preference for
shorter paths. The moves that are left out hide behind one `exit` literal: an agent that takes it vanishes and pays its
least remaining cost. With exits allowed the formula is therefore a relaxation, whose refutations hold for every plan;
with exits forbidden its models are real paths. `widen` turns exits into moves, cheapest first.

Durations and costs are rounded down, so that every real plan stays a model.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..core.geometry import Move, Vector
from ..search.model.distances import Distances
from ..search.model.graph import may_end, motion
from ..search.model.instance import STEP, Instance, Path
from ..search.model.stays import first_departure, least_stay, stops_on_leaving
from .rationals import above, below
from .solver import Solver

_GROWTH = 0.3  # share by which one widening grows the moves


class Option(NamedTuple):
    """A move out of a state, after a `stay` by which the agent has `made` so many stops.

    `to_go` is the least cost to the goal by it, from the moment of departure.
    """

    to_go: float
    stay: float
    made: int
    took: float
    move: int
    target: int


@dataclass(eq=False)
class Node:
    """`at` says that the agent is here, and `rest` that it stays for ever. `cost` is that of the first way found."""

    step: int
    state: int
    made: int  # stops, before this stay
    point: Vector
    zones: int
    instant: tuple[int, ...]  # the states since time last passed, which it is pointless to visit again
    cost: float
    at: str
    rest: str | None
    pending: list[Option]
    exit: str | None = None
    links: list[Link] = field(default_factory=list)
    stated: int = -1  # how many of the links the solver knows of as ways on


class Link(NamedTuple):
    literal: str
    option: Option
    motion: Move
    zones: int
    target: Node


class Walk(NamedTuple):
    """A model's way through the nodes. It has one node more than links, and ends at rest or by an exit."""

    nodes: list[Node]
    links: list[Link]
    path: Path
    whole: bool


class Unrolling:
    """`cost` names the agent's cost, in units of `price`."""

    def __init__(self, solver: Solver, instance: Instance, distances: Distances, agent: int, fine: float) -> None:
        self._solver, self._graph, self._stop, self._fine = solver, instance.graph, instance.stop, fine
        self.agent = record = instance.agents[agent]
        self._to_go, self._earliest = distances.of(agent), distances.earliest(agent)
        self._stops = int(record["stops"])
        self._hops: Any = None
        self._distances, self._number = distances, agent
        self._horizon, self._guard = math.inf, "true"
        self._moving, self._waiting = float(record["moving"]), float(record["waiting"])
        self.price = max(self._moving, self._waiting)
        self.cost = solver.new("Real")
        self.arrive: list[str] = []
        self.depart: list[str] = []
        self._driven: list[str] = []
        self._options: dict[tuple[int, int], list[Option]] = {}
        self._nodes: dict[tuple[int, int, int, tuple[int, ...]], Node] = {}
        self._dirty: dict[Node, None] = {}
        self._candidates: list[tuple[float, int, Node]] = []
        self._offers = self.size = 0
        self.root = self._node(0, int(record["start"]), 0, (int(record["start"]),), float(record["spent"]))
        solver.add(f"(and {self.root.at} (= {self.arrive[0]} {below(record['since'], fine)}))")

    def limit_steps(self, horizon: int, guard: str) -> None:
        """Allow at most this many moves while `guard` holds. The horizon may only rise."""
        self._hops = self._distances.hops(self._number) if self._hops is None else self._hops
        self._horizon, self._guard, self._candidates = horizon, guard, []
        self._dirty = dict.fromkeys(self._nodes.values())

    def _add_step(self) -> None:
        solver = self._solver
        self.arrive.append(solver.new("Real"))
        self.depart.append(solver.new("Real"))
        solver.add(f"(>= {self.depart[-1]} {self.arrive[-1]})")
        if self._moving != self._waiting:
            self._driven.append(solver.new("Real") if self._driven else "0.0")

    def _charge(self, literals: list[str], step: int, time: str, to_go: float) -> None:
        """Assert that, if the literals hold, the agent pays for all up to `time` and then `to_go`."""
        if self.price > 0:
            constant = below(
                (self.agent["spent"] - self._waiting * self.agent["since"] + to_go) / self.price, self._fine
            )
            if self._driven:
                waiting, extra = self._waiting / self.price, (self._moving - self._waiting) / self.price
                time = f"(+ (* {below(waiting, 1e-12)} {time}) (* {below(extra, 1e-12)} {self._driven[step]}))"
            self._solver.forbid(literals, f"(>= (- {self.cost} {time}) {constant})")

    def _made_on_leaving(self, state: int, made: int) -> tuple[int, int]:
        return stops_on_leaving(self._graph, self.agent, self._graph.states[state], made) if self._stops else (0, 1)

    def _options_from(self, state: int, made: int) -> list[Option]:
        if (state, made) not in self._options:
            graph, options = self._graph, []
            first, last = (int(graph.states[state][end]) for end in ("first", "last"))
            radius, speed, pauses = (float(self.agent[name]) for name in ("radius", "speed", "pauses"))
            for then in range(*self._made_on_leaving(state, made)):
                for m, (least, scaled, *_, target, arc, _) in enumerate(graph.moves[first:last].tolist(), first):
                    took, to_go = max(least, scaled / speed), float(self._to_go[then, target])
                    if graph.clearance[arc] >= radius and to_go < math.inf:
                        stay = least_stay(graph, self.agent, graph.moves[m], made, then) if pauses else 0.0
                        options.append(Option(self._moving * took + to_go, stay, then, took, m, target))
            self._options[state, made] = sorted(options, key=lambda o: (o.to_go + self._waiting * o.stay, o.took == 0))
        return self._options[state, made]

    def _is_progress(self, state: int, made: int, option: Option) -> bool:
        """Tell whether a move takes time, makes a stop or changes zones. Coming back by others gains nothing."""
        if option.took > 0 or option.stay > 0 or option.made != made:
            return True
        return bool(self._graph.states[state]["zones"] != self._graph.states[option.target]["zones"])

    def _node(self, step: int, state: int, made: int, instant: tuple[int, ...], cost: float) -> Node:
        solver, states = self._solver, self._graph.states
        if step == len(self.arrive):
            self._add_step()
        x, y, z, *_, zones = states[state].tolist()
        pending = [
            option
            for option in self._options_from(state, made)
            if self._is_progress(state, made, option)
            or instant.count(option.target) <= states[option.target]["no_wait"]
        ]
        rest = solver.new("Bool") if may_end(self.agent, states[state], step > 0, made) else None
        node = Node(step, state, made, (x, y, z), zones, instant, cost, solver.new("Bool"), rest, pending)
        self._nodes[step, state, made, instant] = node
        self._dirty[node] = None
        if step:
            solver.forbid(
                [node.at], f"(>= {self.arrive[step]} {below(self._earliest[state] - self._fine, self._fine)})"
            )
        self._charge([node.at], step, self.arrive[step], self._to_go[made, state] if step else 0.0)
        return node

    def _link(self, node: Node, option: Option) -> Link:
        solver, j, fine = self._solver, node.step, self._fine
        node.pending.remove(option)
        self._dirty[node] = None
        self.size += 1
        instant = (
            (option.target,) if self._is_progress(node.state, node.made, option) else (*node.instant, option.target)
        )
        cost = node.cost + self._waiting * option.stay + self._moving * option.took
        key = j + 1, option.target, option.made, instant
        target = self._nodes.get(key) or self._node(*key, cost)
        move, took = self._graph.moves[option.move], below(option.took, fine)
        link = Link(
            solver.new("Bool"), option, motion(self._graph.states, move, self.agent), int(move["zones"]), target
        )
        node.links.append(link)
        wait, driving = f"(- {self.depart[j]} {self.arrive[j]})", f"(- {self.arrive[j + 1]} {self.depart[j]})"
        facts = [target.at, f"(>= {driving} {took})", f"(<= {driving} {took})"]
        if self._driven:
            driven = f"(- {self._driven[j + 1]} {self._driven[j]})"
            facts.append(f"({'>=' if self._moving > self._waiting else '<='} {driven} {took})")
        if j == 0:
            facts.append(
                f"(>= {self.depart[0]} {below(first_departure(self._graph, self.agent, move, option.made), fine)})"
            )
        elif option.stay:
            facts.append(f"(>= {wait} {below(option.stay, fine)})")
        if j and self._graph.states[node.state]["no_wait"]:
            facts.append(f"(<= {wait} {above(option.stay + fine, fine)})")
        for fact in facts:
            solver.forbid([link.literal], fact)
        return link

    def _in_reach(self, node: Node) -> list[Option]:
        """Return the node's pending options that still reach the goal within the horizon."""
        if self._hops is None:
            return node.pending
        return [
            option for option in node.pending if node.step + 1 + self._hops[option.made, option.target] <= self._horizon
        ]

    def open(self, node: Node) -> None:
        """Add the node's cheapest pending move, and the cheapest way on from there to the goal."""
        passed = {(node.state, node.made)}  # moves that cost nothing can make the cheapest way on a circle
        while options := self._in_reach(node):
            self._stop.check()
            node = self._link(node, options[0]).target
            if node.links or node.rest or (node.state, node.made) in passed:
                return
            passed.add((node.state, node.made))

    def include(self, path: Path) -> None:
        """Add the moves of a path."""
        node = self.root
        for move, made in path[["move", "made"]].tolist():
            least, most = self._made_on_leaving(node.state, node.made)
            wanted = move, min(max(made, least), most - 1)
            known = next((link for link in node.links if (link.option.move, link.option.made) == wanted), None)
            option = next((option for option in node.pending if (option.move, option.made) == wanted), None)
            if known or option:
                node = (known or self._link(node, option)).target  # type: ignore[arg-type]

    def estimate(self, node: Node) -> float:
        """Return the least cost of a whole path through the node's exit."""
        return min((node.cost + self._waiting * o.stay + o.to_go for o in self._in_reach(node)[:1]), default=math.inf)

    def _offer(self, node: Node) -> None:
        self._offers += 1
        heapq.heappush(self._candidates, (self.estimate(node), self._offers, node))

    def widen(self, up_to: float) -> None:
        """Open the cheapest exits, as long as a path through them could cost `up_to` or less."""
        enough = self.size * (1 + _GROWTH) + 4
        while self._candidates and self.size < enough and self._candidates[0][0] <= min(up_to, 1e300):
            estimate, _, node = heapq.heappop(self._candidates)
            if estimate == self.estimate(node):
                self.open(node)
                self._offer(node)

    def state_choices(self) -> None:
        """Tell the solver of the ways on from each node that has changed."""
        solver = self._solver
        for node in self._dirty:
            before = node.at if node.stated < 0 else node.exit
            ways = [link.literal for link in node.links[max(node.stated, 0) :]]
            if node.stated < 0 and node.rest:
                ways.append(node.rest)
            node.stated, node.exit = len(node.links), solver.new("Bool") if node.pending else None
            if before:
                solver.forbid([before], *ways, node.exit or "")
            if node.exit and (options := self._in_reach(node)):
                self._charge([node.exit, self._guard], node.step, self.depart[node.step], min(o.to_go for o in options))
                self._offer(node)
            elif node.exit:
                solver.forbid([node.exit, self._guard])
        self._dirty.clear()

    def exits(self) -> list[Node]:
        return [node for node in self._nodes.values() if node.exit and self._in_reach(node)]

    def walk(self) -> Walk:
        """Read the agent's way from the solver's model."""
        solver, nodes, steps = self._solver, [self.root], []
        links: list[Link] = []
        while not (whole := bool(nodes[-1].rest and solver.holds(nodes[-1].rest))):
            link = next((link for link in nodes[-1].links if solver.holds(link.literal)), None)
            if link is None:
                break
            depart = solver.value(self.depart[len(links)])
            steps.append((depart, depart + link.option.took, link.option.move, link.option.made))
            links.append(link)
            nodes.append(link.target)
        path = np.array(steps, dtype=STEP)
        path["arrive"][:-1] = np.minimum(path["arrive"][:-1], path["depart"][1:])
        return Walk(nodes, links, path, whole)
