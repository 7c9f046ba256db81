"""Reads `key=value` words with Hydra's parser, and lists the values that a sweep gives a key."""

import functools
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser, create_functions
from hydra.core.override_parser.types import ChoiceSweep, Glob, Override, RangeSweep
from hydra.errors import HydraException

from qmcx.errors import SettingError
from qmcx.registry.entries import OWN

MAX_JOBS = 100_000
# These hold paths and prose, which the grammar would refuse, split at commas or read as numbers.
_TEXT_KEYS = ("tracking.name", "hydra.run.dir", "hydra.sweep.dir", "hydra.sweep.subdir")
_VERBATIM_KEYS = ("tracking.experiment",)
# The grammar reads no interpolation inside another.
_NESTED = re.compile(r"\$\{[^}]*\$\{.*\}")


@dataclass(frozen=True)
class Assignment:
    """One value for one key, and that value as it is typed. `prefix` is Hydra's +, ++ or ~."""

    key: str
    value: Any
    text: str | None
    prefix: str = ""

    @property
    def deletes(self) -> bool:
        return self.prefix == "~"

    def __str__(self) -> str:
        return f"{self.prefix}{self.key}" + ("" if self.text is None else f"={self.text}")


def key_of(word: str) -> str:
    return word.partition("=")[0].lstrip("+~")


def is_hydra(key: str) -> bool:
    return key.startswith(("hydra.", "hydra/"))


def in_grammar(words: Sequence[str]) -> list[str]:
    """The words as a shell gave them, with quotes around the text that needs them."""
    for word, following in zip(words, [*words[1:], "="], strict=False):
        if "=" not in following and (word.endswith(",") or following.startswith(",")):
            raise SettingError(
                f"A space splits {word} {following} in two. Leave out the spaces between values."
            )
    return [_with_text_quoted(word) for word in words]


def _with_text_quoted(word: str) -> str:
    head, equals, text = word.partition("=")
    if not equals and not word.startswith("~"):
        raise SettingError(f"{word!r} is not of the form key=value. See qmcx --help.")
    key = key_of(word)
    if not equals or text.startswith(("'", '"')):
        return word
    # A file name may be swept, so it is taken as text only if it is one file.
    is_file = key.endswith(".file") and os.path.isfile(text)  # noqa: PTH113 (Path raises on long text)
    if is_file or key in _VERBATIM_KEYS:
        return f"{head}={quoted(literal(text))}"
    is_text = key in _TEXT_KEYS or key.startswith("tracking.tags.")
    return f"{head}={quoted(text)}" if is_text or _NESTED.fullmatch(text) else word


def is_sweep(word: str) -> bool:
    return bool(_parse(word, exact_ranges=False).is_sweep_override())


def single(word: str) -> Assignment:
    """The value of a word that is no sweep."""
    head, equals, text = word.partition("=")
    key = key_of(word)
    value = _parse(word, exact_ranges=False).value()
    return Assignment(key, value, text if equals else None, head.removesuffix(key))


def values_of(
    word: str, options: Callable[[str], list[str]], exact_ranges: bool = True
) -> list[Assignment]:
    """The values that a word gives its key: several, if it sweeps.

    `options` lists the names in a group, for `glob(...)`. Without `exact_ranges`, a range has the
    values that Hydra gives it, as in the sweeps of qmcx's first release.
    """
    override = _parse(word, exact_ranges)
    if not override.is_sweep_override():
        return [single(word)]
    if not override.is_discrete_sweep():
        raise SettingError(
            f"{word} has no end of values. List them, use range(start,stop,step), "
            "or add hydra/sweeper=optuna."
        )
    head, key, sweep = word.partition("=")[0], key_of(word), override.value()
    texts = (
        sweep.filter(options(key)) if isinstance(sweep, Glob) else override.sweep_string_iterator()
    )
    values = [
        # The parser is slow, and a long sweep is nearly always over whole numbers.
        Assignment(key, int(text), text, head.removesuffix(key))
        if text.isascii() and text.isdigit()
        else single(f"{head}={as_typed(text)}")
        for text in texts
    ]
    if not values:
        raise SettingError(f"{word} gives no values. Give at least one.")
    return values


def as_typed(text: str) -> str:
    """A swept value without the backslash that Hydra puts before the colon of `qmcx:NAME`."""
    return text.replace(OWN.replace(":", "\\:"), OWN)


def check_job_count(source: str, count: float) -> None:
    if not count <= MAX_JOBS:
        raise SettingError(
            f"{source} gives {count:,.0f} jobs, and a sweep may have {MAX_JOBS:,}. Split it up."
        )


def quoted(text: str) -> str:
    """Any text, as one string in the override grammar."""
    doubled = re.sub(r"\\+(?='|\Z)", r"\g<0>\g<0>", text)
    return "'" + doubled.replace("'", "\\'") + "'"


def literal(value: Any) -> Any:
    """A value in which OmegaConf takes each `${` as text, and not as an interpolation."""
    if isinstance(value, dict):
        return {key: literal(each) for key, each in value.items()}
    if isinstance(value, list):
        return [literal(each) for each in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def _in_decimals(sweep: RangeSweep) -> ChoiceSweep:
    """A range's values as they were meant.

    Hydra steps by the binary value of 0.1, and reverses a range by moving its ends.
    """
    ends = sweep.start, sweep.stop, sweep.step
    start, stop, step = (Decimal(str(each)) for each in ends)
    if not step:
        raise SettingError("A range has a step of 0. Give another.")
    count = (stop - start) / step
    check_job_count(f"range({start},{stop},{step})", float(count))
    number = int if all(isinstance(each, int) for each in ends) else float
    steps = range(int(count.to_integral_value("ROUND_CEILING")))
    return ChoiceSweep(list=[number(start + index * step) for index in steps])


@functools.cache
def _parser(exact_ranges: bool) -> OverridesParser:
    functions = create_functions()
    if exact_ranges:
        hydras_range = functions.functions["range"]
        functions.functions["range"] = lambda *ends, **named: _in_decimals(
            hydras_range(*ends, **named)
        )
    return OverridesParser(functions)


def _parse(word: str, exact_ranges: bool) -> Override:
    try:
        return _parser(exact_ranges).parse_overrides([word])[0]
    except HydraException as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, SettingError):
            cause = cause.__cause__
        raise cause or SettingError(
            f"{word} cannot be read. Write a list as [1,2], a mapping as {{A:1,B:2}}, "
            "and unusual text in quotes that the shell keeps: \"key='some text'\"."
        ) from None
