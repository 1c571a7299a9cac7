"""What must hold for a live fleet, whatever befalls it.

Outside CI, `PYTHONPATH=test python test/dispatch/test_properties.py FIRST LAST` checks a range of seeds. Given one
seed, it prints all that happened.
"""

import math
import sys
import time
from collections import Counter

import pytest
from random_fleets import SITES, RandomFleet

from mapf_lra_ros.dispatch import dispatcher, goals, planning_job, rebase
from mapf_lra_ros.dispatch.snapshot import Snapshot
from mapf_lra_ros.execution import dwell, gate, hold
from mapf_lra_ros.execution.devices import Devices
from mapf_lra_ros.execution.zone_order import ZoneOrder
from mapf_lra_ros.planning.anytime import warm_up

SEEDS = range(64)


@pytest.mark.parametrize("site", SITES, ids=lambda site: site.__name__)
def test_no_contact_no_closed_lane_entered_no_robot_stuck_and_one_answer_to_each_request(site):
    tally = Counter()
    for seed in SEEDS[SITES.index(site) :: len(SITES)]:
        fleet = RandomFleet(seed)
        assert fleet.run() == [], f"seed {seed}"
        tally += fleet.tally
    assert min(tally[key] for key in ("BOUND_MET", "INFEASIBLE", "CANCELLED", "arrivals")) > 0


def test_a_seed_decides_the_whole_sequence():
    first, again = RandomFleet(1), RandomFleet(1)
    assert (first.run(), first.log) == (again.run(), again.log)


def answering_only_the_leader(batch, report):
    batch[:] = [dispatcher._leader(batch)]


PLANTED = {
    "a gate that is always open": ("contact", gate.Gate, "release", lambda _, __, ___, until, ____: until),
    "no check of joining robots": ("contact|stuck|lost", rebase, "check_joining", lambda *_: None),
    "unnoticed closed lanes": ("closed lane", Snapshot, "enters_closed_lane", lambda *_: math.inf),
    "unheeded obstacles": ("obstacle", goals, "narrowed", lambda roadmap, *_: roadmap),
    "a late robot that skips its dwell": ("arrival", dwell.DwellTimer, "limit", lambda _, __, ___, until, ____: until),
    "a gate that ignores zones": ("breach", ZoneOrder, "free_until", lambda _, __, ___, horizon: (horizon, -1)),
    "robots that wait for no door": ("breach", Devices, "limit", lambda *_: math.inf),
    "a forgotten caller": ("answers", dispatcher, "_answer_all_but_leader", answering_only_the_leader),
    "a refusal that crashes": ("error", planning_job, "with_advice", lambda error, idle: [][0]),
    "a hold that never lapses": ("stuck", hold, "LEASE", math.inf),
}
RARE = {
    "a late robot that skips its dwell": [316],
    "a hold that never lapses": [110],
}  # seeds that are known to show a rare fault, to save the search


@pytest.mark.parametrize("planted", PLANTED)
def test_a_planted_fault_is_found(monkeypatch, planted):
    kinds, *patch = PLANTED[planted]
    monkeypatch.setattr(*patch)
    seeds = (*RARE.get(planted, ()), *range(500))
    assert any(fault.split(":")[0] in kinds.split("|") for seed in seeds for fault in RandomFleet(seed).run())


if __name__ == "__main__":
    warm_up()
    gate.warm_up()
    first, *last = map(int, sys.argv[1:])
    tally, began = Counter(), time.process_time()
    for number in range(first, *last) if last else [first]:
        fleet = RandomFleet(number)
        faults = fleet.run()
        tally += fleet.tally + Counter(sequences=1, faulty=bool(faults), seconds_driven=round(fleet.simulator.time))
        for line in [f"seed {number}: {fault}" for fault in faults] if last else [*fleet.log, *faults]:
            print(line, flush=True)
    print(f"{dict(sorted(tally.items()))} in {time.process_time() - began:.0f} CPU seconds")
    sys.exit(bool(tally["faulty"]))
