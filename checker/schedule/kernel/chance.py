"""Random numbers that are the same in plain Python and compiled: the Park-Miller generator."""

from __future__ import annotations

from checker.schedule.kernel.records import Memory

_MODULUS = 2**31 - 1


def uniform(memory: Memory) -> float:
    """Strictly between 0 and 1."""
    registers = memory.registers[0]
    registers.random = registers.random * 48271 % _MODULUS
    return registers.random / _MODULUS


def below(memory: Memory, count: int) -> int:
    return int(uniform(memory) * count)
