"""How many points are worked on at once."""

_BLOCK_VALUES, _TILED_BLOCK_VALUES = 2**18, 2**21
_SMALLEST_BLOCK, _LARGEST_BLOCK = 64, 2**14
_SPANNED_BLOCK_VALUES, _LARGEST_SPANNED_BLOCK = 2**19, 2**16


def block_size(dimension: int) -> int:
    """The points in a block: a power of two that fits the cache, and outweighs Python's cost.

    It lays out a pseudo-random stream, so to change it would change seeded prices.
    """
    return fitting_points(_BLOCK_VALUES, dimension, _SMALLEST_BLOCK, _LARGEST_BLOCK)


def tiled_block_size(dimension: int) -> int:
    """The points in a block that no stage holds whole: a few milliseconds of work."""
    return fitting_points(_TILED_BLOCK_VALUES, dimension, _SMALLEST_BLOCK, _LARGEST_BLOCK)


def spanned_block_size(dimension: int) -> int:
    """The points in a tiled block of several replicates: few enough to leave each thread work."""
    return fitting_points(_SPANNED_BLOCK_VALUES, dimension, _SMALLEST_BLOCK, _LARGEST_SPANNED_BLOCK)


def fitting_points(values: int, dimension: int, least: int, most: int) -> int:
    """The largest power of two of points that hold at most `values` coordinates, within bounds."""
    fitting = 1 << max(values // dimension, 1).bit_length() - 1
    return min(max(fitting, least), most)
