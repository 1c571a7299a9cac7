from mapf_lra_ros.dispatch.dispatcher import HOLD_REPEAT
from mapf_lra_ros.execution.hold import LEASE, HoldLease


def test_a_hold_stands_while_it_is_repeated_even_if_one_repeat_is_lost():
    lease = HoldLease()
    for number in range(10):
        lease.take(7, 2 * number * HOLD_REPEAT)
        assert lease.id_at(2 * (number + 1) * HOLD_REPEAT) == 7


def test_zero_ends_a_hold():
    lease = HoldLease()
    lease.take(7, 0.0)
    lease.take(0, 1.0)
    assert lease.id_at(1.0) == 0


def test_a_hold_that_has_lapsed_is_not_taken_up_again_but_a_new_one_is():
    lease = HoldLease()
    lease.take(7, 0.0)
    lease.take(7, LEASE + 1)
    assert lease.id_at(LEASE + 1) == 0
    lease.take(8, LEASE + 2)
    assert lease.id_at(LEASE + 2) == 8
