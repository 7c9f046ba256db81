"""How any part adds a note or a named number to the result."""

import math
import numbers
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class Remarks:
    """Each note stands once, and a figure keeps its first value."""

    notes: list[str] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)

    @classmethod
    def joined(cls, *each: "Remarks") -> "Remarks":
        total = cls()
        for remarks in each:
            total.extend(remarks)
        return total

    def extend(self, others: "Remarks") -> None:
        for note in others.notes:
            if note not in self.notes:
                self.notes.append(note)
        for name, value in others.figures.items():
            self.figures.setdefault(name, value)

    def __enter__(self) -> "Remarks":
        """While this lasts, what the parts add in this thread comes here."""
        self._outer = _collecting.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _collecting.reset(self._outer)
        del self._outer  # A token cannot be pickled.


_collecting: ContextVar[Remarks | None] = ContextVar("remarks", default=None)


def add_note(text: str) -> None:
    """Put a sentence in the `notes` of the result that is being worked out.

    Any method of any part may call it. Of the calls made for blocks of points, those for the run's
    first block count. Outside a run it does nothing.

    >>> with Remarks() as remarks:
    ...     add_note("The fit used 3 of 4 terms.")
    >>> remarks.notes
    ['The fit used 3 of 4 terms.']
    """
    if (remarks := _collecting.get()) is not None:
        remarks.extend(Remarks(notes=[str(text)]))


def add_figure(name: str, value: float) -> None:
    """Put a number in the result's `figures`, and so in its JSON and among MLflow's metrics.

    It is called as `add_note` is. Start the name with that of the part.

    >>> with Remarks() as remarks:
    ...     add_figure("tilt.shift", 0.25)
    >>> remarks.figures
    {'tilt.shift': 0.25}
    """
    if not (isinstance(value, numbers.Real) and math.isfinite(value)):
        raise ValueError(f"the figure {name} is {value!r}, and must be one finite number")
    if (remarks := _collecting.get()) is not None:
        remarks.figures.setdefault(str(name), float(value))
