"""Properties that are worked out once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar, overload

T = TypeVar("T")


class cached(Generic[T]):
    """Like `functools.cached_property`, without the lock that makes that slow in Python 3.11."""

    def __init__(self, derive: Callable[[Any], T]) -> None:
        self._derive, self._name, self.__doc__ = derive, derive.__name__, derive.__doc__

    @overload
    def __get__(self, instance: None, owner: type) -> cached[T]: ...

    @overload
    def __get__(self, instance: object, owner: type) -> T: ...

    def __get__(self, instance: Any, owner: type) -> T | cached[T]:
        if instance is None:
            return self
        value = instance.__dict__[self._name] = self._value(instance)
        return value

    def _value(self, instance: Any) -> T:
        return self._derive(instance)


class shared(cached[T]):
    """It is also kept in the instance's `common`, for all others that have the same one."""

    def _value(self, instance: Any) -> T:
        common: dict[str, T] = instance.common
        if self._name not in common:
            common[self._name] = self._derive(instance)
        return common[self._name]
