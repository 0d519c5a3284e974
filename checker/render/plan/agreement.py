"""Yes-or-no choices that must be made alike, such as "a lies above b" and "a lies above c"."""

from __future__ import annotations

from typing import Generic, TypeVar

T = TypeVar("T", str, int)


class Agreement(Generic[T]):
    """A choice is an ordered pair, and the reversed pair is its opposite."""

    def __init__(self) -> None:
        self._leader: dict[tuple[T, T], tuple[T, T]] = {}
        self._made: dict[tuple[T, T], bool] = {}

    def leader(self, pair: tuple[T, T]) -> tuple[T, T]:
        """The choice that stands for all that go with this one."""
        path = []
        while pair in self._leader:
            path.append(pair)
            pair = self._leader[pair]
        for step in path[:-1]:
            self._follow(step, pair)
        return pair

    def tie(self, one: tuple[T, T], other: tuple[T, T]) -> None:
        """Before any choice is made. A tie that contradicts the earlier ones is dropped."""
        one, other = self.leader(one), self.leader(other)
        if other not in (one, (one[1], one[0])):
            self._follow(other, one)

    def choose(self, pair: tuple[T, T]) -> bool:
        """Yes, unless it is settled already."""
        a, b = self.leader(pair)
        self._made.setdefault((b, a), False)
        return self._made.setdefault((a, b), True)

    def chosen(self, pair: tuple[T, T]) -> bool | None:
        return self._made.get(self.leader(pair))

    def _follow(self, pair: tuple[T, T], leader: tuple[T, T]) -> None:
        self._leader[pair], self._leader[pair[1], pair[0]] = leader, (leader[1], leader[0])
