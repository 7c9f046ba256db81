"""A record's Greeks, flattened for tables."""

from collections.abc import Iterator

from qmcx.experiments.records import Record


def greeks(record: Record) -> Iterator[tuple[str, float, float | None]]:
    """(name, value, stderr). A Greek with a value for each asset gives `delta[AAPL]` and so on."""
    for name, greek in record["greeks"].items():
        values, stderrs = greek["value"], greek["stderr"]
        if not isinstance(values, list):
            yield name, values, stderrs
            continue
        assets = record["settings"]["model"].get("assets") or range(1, len(values) + 1)
        for index, (asset, value) in enumerate(zip(assets, values, strict=True)):
            yield f"{name}[{asset}]", value, stderrs[index] if stderrs else None
