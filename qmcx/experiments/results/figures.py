"""Numbers as tables and reports show them."""

from qmcx.formatting import UNKNOWN, shown, yes_or_no

__all__ = ["ERROR", "PRICE", "SECONDS", "UNKNOWN", "factor", "shown", "yes_or_no"]

PRICE, ERROR, SECONDS = "#.8g", ".2e", "#.3g"


def factor(value: float | None) -> str:
    """A ratio of variances, such as a gain, to two digits: `0.43`, `2,700` or `1.6e11`.

    A variance from 16 replicates has a relative error of sqrt(2 / 15), or about a third, so a
    third digit would be noise.
    """
    if value is None:
        return UNKNOWN
    rounded = float(f"{value:.1e}")
    if 10 <= rounded < 1e5:
        return f"{rounded:,.0f}"
    if 1e-3 <= rounded < 10 or rounded in (0, float("inf")):
        return f"{rounded:.2g}"
    digits, _, exponent = f"{value:.1e}".partition("e")
    return f"{digits}e{int(exponent)}"
