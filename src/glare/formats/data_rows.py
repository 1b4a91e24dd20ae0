"""The dated lines of a long CCSDS message, read into arrays one line at a time, so that they take little memory."""

import re
from array import array
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from glare.errors import InputError
from glare.formats.messages import Message, data_date, dated_row
from glare.geometry.vectors import Flags, Floats, Integers
from glare.orbit.runtime import from_date

_DAY_AND_TIME = re.compile(r"(.{8,17})[T ]([01]\d|2[0-3]):([0-5]\d):([0-5]\d(?:\.\d*)?)Z?")
_UNIFORM = ("UTC", "TAI", "TT", "GPS", "BDT")  # whose seconds are those of TT


class DateReader:
    """Gives the time of each date of a file. Orekit is asked only once for each day, where the time system allows."""

    def __init__(self, system: str) -> None:
        self._system, self._midnights = system, dict[str, float]()

    def __call__(self, text: str, place: str) -> float:
        found = _DAY_AND_TIME.fullmatch(text) if self._system in _UNIFORM else None
        if found is None:
            return self._exactly(text, place)
        day, hours, minutes, seconds = found.groups()
        if day not in self._midnights:
            try:
                self._midnights[day] = self._exactly(day, place)
            except InputError:
                return self._exactly(text, place)  # whose refusal quotes the whole date
        return self._midnights[day] + (3600 * int(hours) + 60 * int(minutes) + float(seconds))

    def _exactly(self, text: str, place: str) -> float:
        return from_date(data_date(text, self._system, f"{place}: the date"))


@dataclass(frozen=True, eq=False)
class DataRows:
    times: Floats
    values: Floats  # a row for each line
    block: Message
    ranks: Integers  # of each among the block's lines of data

    @classmethod
    def of(
        cls, block: Message, counts: Collection[int], time_of: Callable[[str, str], float], ends_file: bool = False
    ) -> Self:
        """Each line has one of `counts` numbers after its time. As many as the least of those are kept."""
        times, values, width = array("d"), array("d"), min(counts)
        last = block.last_line() if ends_file else None
        for row in block.data_lines():
            stamp, numbers = dated_row(row, counts, last is not None and row.place == last.place)
            times.append(time_of(stamp, row.place))
            values.extend(numbers[:width])
        return cls(np.frombuffer(times), np.frombuffer(values).reshape(-1, width), block, np.arange(len(times)))

    def __getitem__(self, kept: Flags) -> Self:
        if kept.all():
            return self
        return replace(self, times=self.times[kept], values=self.values[kept], ranks=self.ranks[kept])

    def place(self, row: int) -> str:
        """The file and the line of a row, for a message."""
        return next(line.place for rank, line in enumerate(self.block.data_lines()) if rank == self.ranks[row])
