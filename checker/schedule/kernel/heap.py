"""The queue of labels, as a binary heap. `heapq` needs a list that can grow."""

from __future__ import annotations

from checker.schedule.kernel.records import MOST_LABELS, Memory


def push(memory: Memory, key: float, label: int) -> None:
    queue, registers = memory.queue, memory.registers[0]
    if registers.labels >= MOST_LABELS:
        return
    here = registers.queued
    registers.queued += 1
    while here > 0 and queue[(here - 1) // 2].key > key:
        above = queue[(here - 1) // 2]
        queue[here].key, queue[here].label = above.key, above.label
        here = (here - 1) // 2
    queue[here].key, queue[here].label = key, label


def pop(memory: Memory) -> int:
    queue, registers = memory.queue, memory.registers[0]
    registers.queued -= 1
    count, top, here = registers.queued, queue[0].label, 0
    key, label = queue[count].key, queue[count].label
    while 2 * here + 1 < count:
        below = 2 * here + 1
        if below + 1 < count and queue[below + 1].key < queue[below].key:
            below += 1
        if queue[below].key >= key:
            break
        queue[here].key, queue[here].label = queue[below].key, queue[below].label
        here = below
    queue[here].key, queue[here].label = key, label
    return top
