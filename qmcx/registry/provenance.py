"""What made a result, as plain data. It is taken as the run starts, since code can be edited."""

import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qmcx import registry
from qmcx.registry.descriptions import description, plain, source_of


@dataclass(frozen=True)
class Provenance:
    """`settings` holds the parts that ran and the options, under the keys that a user types.

    `sources` has a fingerprint of the code of each part that is not qmcx's own, and `plugins` has
    the version of each package that gave a part.
    """

    id: str
    started: float
    settings: dict[str, Any]
    sources: dict[str, str]
    plugins: dict[str, str]
    assets: list[str]

    @classmethod
    def of(
        cls,
        parts: Mapping[str, object],
        reducers: Sequence[object],
        options: Mapping[str, Any],
        assets: Sequence[str],
    ) -> "Provenance":
        reducer_settings = {each.pop("name"): each for each in map(description, reducers)}
        settings = {
            **{kind: description(part) for kind, part in parts.items()},
            "reducers": "+".join(reducer_settings) or "none",
            "reducer": reducer_settings,
            **plain(options),
        }
        entries = filter(None, map(registry.entry_of, [*parts.values(), *reducers]))
        return cls(
            id=secrets.token_hex(16),
            started=time.time(),
            settings=settings,
            sources=sources_of({**parts, "reducers": reducers}),
            plugins={entry.package: entry.version for entry in entries},
            assets=plain(assets or []),
        )


def sources_of(parts: Mapping[str, Any]) -> dict[str, str]:
    """The fingerprints of these parts, by kind, under keys such as `generator.mine`.

    The key `reducers` holds a list.
    """
    listed = [(kind, part) for kind, part in parts.items() if kind != "reducers"]
    listed += [("reducer", part) for part in parts.get("reducers") or ()]
    return {
        f"{kind}.{registry.name_of(part)}": source
        for kind, part in listed
        if (source := source_of(part))
    }
