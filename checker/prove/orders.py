"""What the order of two trains in a section says about their times.

It admits every real run because each handover is at a place that both trains are sure to touch,
in a section in which they also pass one end in that order.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

from checker.prove.time_windows import TimeWindows
from checker.railway.blocking.visit import Visit, common_ends, may_share
from checker.railway.tolerances import NUDGE


def separate(windows: TimeWindows, blocks: Mapping[int, float], check: Callable[[], None]) -> None:
    """State the excerpt's orders. The sections of `blocks` may have blocks that short."""
    for leader, follower in windows.excerpt.successions:
        check()
        course = windows.excerpt.courses[leader.train]
        released = course.offsets[leader.kept + 1]
        if leader.section not in blocks or not may_share(leader, follower):
            windows.hand_over(leader, released, follower, follower.start)
            continue
        block, same_way = blocks[leader.section], leader.heading == follower.heading
        # At each end of the section that both pass, they also share a block.
        if not leader.starts and not (follower.starts if same_way else follower.ends):
            cleared = leader.start + block if leader.integrity else released
            windows.hand_over(
                leader, cleared, follower, follower.start if same_way else follower.end - block
            )
        if not leader.ends and not (follower.ends if same_way else follower.starts):
            windows.hand_over(
                leader, released, follower, follower.end - block if same_way else follower.start
            )
        if course.train.ends and same_way:
            rear = course.stands[-1][1] - course.train.length - leader.start
            follow_at(windows, leader, follower, rear + 2 * NUDGE)


def follow_at(windows: TimeWindows, leader: Visit, follower: Visit, into: float) -> None:
    """For trains with one heading: the order also holds this far into the section."""
    ahead, behind = (windows.excerpt.courses[visit.train] for visit in (leader, follower))
    untouched = (
        visit.starts and visit.start + into < course.stands[0][1] - course.train.length + NUDGE
        for visit, course in ((leader, ahead), (follower, behind))
    )
    # Past the front of a leader that ends, the follower has been through where that one stood.
    unreached = follower.ends and follower.start + into > behind.stands[-1][0] - NUDGE
    inside = 0 < into < leader.end - leader.start
    if inside and common_ends(leader, follower) and not unreached and not any(untouched):
        windows.hand_over(leader, leader.start + into, follower, follower.start + into)
