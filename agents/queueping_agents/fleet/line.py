"""Who stands where in a queue that anyone may leave, and who has advanced far enough to wake.

Members take slots in order of arrival, at the leaves of a binary tree. Each node keeps how many
members are under it, and the least *slack* among them: position within that node, less the
position to wake at. A change alters one path, so a departure that moves 100,000 members costs the
same as one that moves none. Paths are mended together when next read, which visits each node once.
"""

from __future__ import annotations

import math

_FEWEST_SLOTS = 16


class Line:
    def __init__(self) -> None:
        self._leaf: dict[int, int] = {}  # by member, in order of arrival
        self._slack: list[float] = []
        self._changed: set[int] = set()  # leaves whose paths are out of date
        self._is_counted = True  # or else their counts are too, and not only their slack
        self._rebuild()

    def join(self, member: int) -> None:
        if len(self._members) == self._slots:
            self._rebuild()
        self._leaf[member] = leaf = self._slots + len(self._members)
        self._members.append(member)
        self._set_count(leaf, 1)

    def leave(self, member: int) -> None:
        self._set_count(self._leaf.pop(member), 0)

    def position(self, member: int) -> int:
        if member == self._members[-1]:
            return len(self._leaf)
        if not self._is_counted:
            self._mend()
        node, count, position = self._leaf[member], self._count, 1
        while node > 1:
            if node & 1:
                position += count[node - 1]
            node >>= 1
        return position

    def watch(self, member: int, wake_below: float) -> None:
        """Have `roused` list the member whenever its position is `wake_below` or less."""
        leaf, slack = self._leaf[member], 1 - wake_below if wake_below >= 1 else math.inf
        if slack != self._slack[leaf]:
            self._slack[leaf] = slack
            self._changed.add(leaf)

    def roused(self) -> list[int]:
        self._mend()
        found, open_nodes = [], [(1, 0)]
        while open_nodes:
            node, ahead = open_nodes.pop()
            if ahead + self._slack[node] > 0:
                continue
            if node >= self._slots:
                found.append(self._members[node - self._slots])
            else:
                open_nodes += (2 * node + 1, ahead + self._count[2 * node]), (2 * node, ahead)
        return found

    def _set_count(self, leaf: int, count: int) -> None:
        self._count[leaf], self._slack[leaf], self._is_counted = count, math.inf, False
        self._changed.add(leaf)

    def _mend(self) -> None:
        counts, slacks, nodes = self._count, self._slack, self._changed
        while nodes and 1 not in nodes:
            nodes = {node >> 1 for node in nodes}
            for node in nodes:
                left = 2 * node
                counts[node] = counts[left] + counts[left + 1]
                behind = counts[left] + slacks[left + 1]
                slacks[node] = behind if behind < slacks[left] else slacks[left]
        self._changed, self._is_counted = set(), True

    def _rebuild(self) -> None:
        """Close the gaps and leave as many slots again, so memory follows the queue's length."""
        kept = [self._slack[leaf] for leaf in self._leaf.values()]
        self._members = list(self._leaf)
        self._slots = slots = max(_FEWEST_SLOTS, 1 << (2 * len(kept)).bit_length())
        self._leaf = {member: leaf for leaf, member in enumerate(self._members, slots)}
        free = slots - len(kept)
        self._count = [0] * slots + [1] * len(kept) + [0] * free
        self._slack = [math.inf] * slots + kept + [math.inf] * free
        self._changed, self._is_counted = set(self._leaf.values()), False
