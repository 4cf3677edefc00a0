"""A queue that takes turns between servers, and within a server between people."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Generic, TypeVar

T = TypeVar("T")


class FairQueue(Generic[T]):
    """Whoever was just served goes to the back. One person's items keep their order."""

    def __init__(self) -> None:
        self._servers: dict[int, dict[int, deque[T]]] = {}

    def __len__(self) -> int:
        return sum(map(self._share, self._servers))

    def __iter__(self) -> Iterator[T]:
        """The items in the order in which `pop` would give them."""
        return _in_turns(_in_turns(people.values()) for people in self._servers.values())

    def push(self, server: int, person: int, item: T) -> None:
        """Add an item."""
        self._servers.setdefault(server, {}).setdefault(person, deque()).append(item)

    def pop(self) -> T:
        """Take the item whose turn it is."""
        server = next(iter(self._servers))
        people = self._servers[server] = self._servers.pop(server)
        person = next(iter(people))
        items = people[person] = people.pop(person)
        return self.remove(server, person, items[0])

    def pop_greediest(self, newcomer: tuple[int, int]) -> T:
        """Take the newest item of the person with the most, in the server with the most.

        On a tie, the `newcomer`'s server and the `newcomer` are the ones to give way.
        """
        server = max(self._servers, key=lambda server: (self._share(server), server == newcomer[0]))
        people = self._servers[server]
        person = max(reversed(people), key=lambda person: (len(people[person]), person == newcomer[1]))
        return self.remove(server, person, people[person][-1])

    def remove(self, server: int, person: int, item: T) -> T:
        """Take an item out of turn."""
        people = self._servers[server]
        people[person].remove(item)
        if not people[person]:
            del people[person]
        if not people:
            del self._servers[server]
        return item

    def _share(self, server: int) -> int:
        return sum(map(len, self._servers[server].values()))


def _in_turns(lanes: Iterable[Iterable[T]]) -> Iterator[T]:
    return (item for turn in zip_longest(*lanes) for item in turn if item is not None)
