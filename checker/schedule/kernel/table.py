"""Who has each resource, and from when to when.

In a periodic shop a booking stands for all its copies, and its claim is kept within the first
period. A look at the table then gives a booking and the `shift` in time to the copy that is meant.
"""

from __future__ import annotations

import math

from checker.schedule.kernel.records import NONE, Booking, Memory, Tables
from checker.schedule.model import ANY_SETTING, TOUCHING


def seek(memory: Memory, resource: int, time: float) -> tuple[int, float]:
    """The first booking that is released after a time, and its shift. None if there is none."""
    bookings, period, shift = memory.bookings, memory.registers[0].period, 0.0
    last = bookings[resource].before
    if last == resource:
        return NONE, 0.0
    if period > 0:
        shift = math.floor(time / period) * period
        time -= shift
        if bookings[last].release - period > time:
            return last, shift - period
    if bookings[last].release <= time:
        return (bookings[resource].after if period > 0 else NONE), shift + period
    here = memory.bookmarks[resource].booking
    if here == resource:
        here = last
    while bookings[here].release <= time:
        here = bookings[here].after
    while bookings[here].before != resource and bookings[bookings[here].before].release > time:
        here = bookings[here].before
    memory.bookmarks[resource].booking = here
    return here, shift


def following(memory: Memory, booking: int, shift: float) -> tuple[int, float]:
    bookings, period = memory.bookings, memory.registers[0].period
    resource, after = bookings[booking].resource, bookings[booking].after
    if after != resource:
        return after, shift
    return (bookings[resource].after if period > 0 else NONE), shift + period


def changeover(tables: Tables, booking: Booking, setting: int) -> float:
    if booking.setting == setting and setting != ANY_SETTING:
        return 0.0
    return tables.changeovers[booking.resource]


def link(memory: Memory, index: int) -> None:
    """Put a booking into the list of its resource. It must be in nobody's way."""
    bookings, booking = memory.bookings, memory.bookings[index]
    resource, here = booking.resource, memory.bookmarks[booking.resource].booking
    middle = booking.claim + booking.release
    if here == resource:
        here = bookings[resource].after
    while here != resource and bookings[here].claim + bookings[here].release <= middle:
        here = bookings[here].after
    before = bookings[here].before
    while before != resource and bookings[before].claim + bookings[before].release > middle:
        here, before = before, bookings[before].before
    booking.before, booking.after = before, here
    bookings[before].after = bookings[here].before = index
    memory.bookmarks[resource].booking = index
    registers = memory.registers[0]
    ends = booking.release if booking.release < math.inf else booking.claim
    registers.horizon = max(registers.horizon, ends)


def unbook(tables: Tables, memory: Memory, job: int) -> None:
    bookings, first = memory.bookings, tables.tasks[job].bookings
    for index in range(first, first + memory.standings[job].bookings):
        booking = bookings[index]
        bookings[booking.before].after = booking.after
        bookings[booking.after].before = booking.before
        near = booking.before if booking.after == booking.resource else booking.after
        memory.bookmarks[booking.resource].booking = near
    memory.standings[job].bookings = 0


def draft(tables: Tables, memory: Memory, job: int) -> int:
    """Write the bookings of a job's path, with uses that touch joined. Returns how many."""
    task, bookings, steps = tables.tasks[job], memory.bookings, memory.standings[job].steps
    count = 0
    for i in range(task.steps, task.steps + steps):
        arc, start = tables.arcs[memory.steps[i].arc], memory.steps[i].start
        end = memory.steps[i + 1].start if i + 1 < task.steps + steps else start + arc.least
        if arc.milestone != NONE:
            memory.times[task.stages + arc.milestone] = start
        for k in range(arc.needs, arc.needs_end):
            need, own = tables.needs[k], memory.bookmarks[tables.needs[k].resource].own
            claim, release = start + need.claim, end + need.release
            known = task.bookings <= own < task.bookings + count
            if known and bookings[own].resource == need.resource:
                booking = bookings[own]
                if claim <= booking.release + TOUCHING:
                    booking.claim = min(booking.claim, claim)
                    booking.release = max(booking.release, release)
                    if booking.setting != need.setting:
                        booking.setting = ANY_SETTING
                    continue
            booking = bookings[task.bookings + count]
            booking.claim, booking.release, booking.job = claim, release, job
            booking.setting, booking.resource = need.setting, need.resource
            memory.bookmarks[need.resource].own = task.bookings + count
            count += 1
    period = memory.registers[0].period
    for index in range(task.bookings, task.bookings + count if period > 0 else task.bookings):
        shift = math.floor(bookings[index].claim / period) * period
        bookings[index].shift = shift
        bookings[index].claim -= shift
        bookings[index].release -= shift
    return count


def in_the_way(tables: Tables, memory: Memory, index: int) -> int:
    """The job of a booking that overlaps this one, which is not in the table. None if it is free.

    In a periodic shop that may be its own job.
    """
    own, period = memory.bookings[index], memory.registers[0].period
    if (
        period > 0
        and own.release + changeover(tables, own, own.setting) > own.claim + period + TOUCHING
    ):
        return own.job
    reach = tables.changeovers[own.resource]
    other, shift = seek(memory, own.resource, own.claim - reach + 2 * TOUCHING)
    while other != NONE:
        booking = memory.bookings[other]
        if booking.claim + shift >= own.release + reach - 2 * TOUCHING:
            break
        gap = changeover(tables, booking, own.setting) - 2 * TOUCHING
        before = booking.release + shift + gap <= own.claim
        apart = before or own.release + gap <= booking.claim + shift
        # A job needs no changeover after itself, except in another period.
        if not apart and (booking.job != own.job or period > 0):
            return booking.job
        other, shift = following(memory, other, shift)
    return NONE


def book(tables: Tables, memory: Memory, job: int) -> None:
    """For a path that is known to fit."""
    first, count = tables.tasks[job].bookings, draft(tables, memory, job)
    for index in range(first, first + count):
        link(memory, index)
    memory.standings[job].bookings = count
