"""How many points are worked on at once."""

_FEWEST_POINTS = 64


def block_size(dimension: int) -> int:
    """The points in a block: a power of two that fits the cache, and outweighs Python's cost.

    It lays out a pseudo-random stream, so to change it would change seeded prices.
    """
    return fitting_points(2**18, dimension, most=2**14)


def fitting_points(values: int, dimension: int, most: int) -> int:
    """The largest power of two of points that hold at most `values` coordinates, up to `most`."""
    fitting = 1 << max(values // dimension, 1).bit_length() - 1
    return min(max(fitting, _FEWEST_POINTS), most)
