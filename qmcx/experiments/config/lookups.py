"""Records what a composition finds on disk, to tell later whether it would find the same."""

import contextlib
import os
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Lookups:
    """The paths that were `present` and `absent`, and the `contents` of the files that were read.

    A folder's path ends in a separator, so that a file of that name does not pass for it.
    """

    present: set[str] = field(default_factory=set)
    absent: set[str] = field(default_factory=set)
    contents: set[tuple[str, bytes]] = field(default_factory=set)

    def are_current(self) -> bool:
        """Bytes are compared, because two edits can leave a file the same size and time."""
        return (
            all(_holds(path, data) for path, data in self.contents)
            and all(os.access(path, os.F_OK) for path in self.present)
            and not any(os.access(path, os.F_OK) for path in self.absent)
        )


_recording: ContextVar[Lookups] = ContextVar("recording")


@contextlib.contextmanager
def recorded() -> Iterator[Lookups]:
    """Gives the record to which `is_file`, `is_dir` and `read_bytes` add while this lasts."""
    token = _recording.set(lookups := Lookups())
    try:
        yield lookups
    finally:
        _recording.reset(token)


def is_file(path: Path) -> bool:
    return _noted(path, str(path), path.is_file())


def is_dir(path: Path) -> bool:
    return _noted(path, f"{path}{os.sep}", path.is_dir())


def read_bytes(path: Path) -> bytes:
    data = path.read_bytes()
    if lookups := _recording.get(None):
        lookups.contents.add((str(path), data))
    return data


def _noted(path: Path, text: str, is_found: bool) -> bool:
    if lookups := _recording.get(None):
        if is_found:
            lookups.present.add(text)
        else:
            # One missing folder stands for all that was sought in it, which saves most checks.
            missing = (f"{each}{os.sep}" for each in reversed(path.parents) if not each.is_dir())
            lookups.absent.add(next(missing, text))
    return is_found


def _holds(path: str, data: bytes) -> bool:
    try:
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123 (making a Path takes longer)
            return file.read(len(data) + 1) == data
    except OSError:
        return False
