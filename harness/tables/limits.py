"""Sizes past which a table is refused, well above what MCMC fits in reasonable time."""

from harness.core.errors import require

MAX_BYTES = 500_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 50_000_000
MAX_FEATURES = 2_000
MAX_LEVELS = 200
MAX_CLASSES = 50
# Squares and products of larger values could overflow.
MAX_MAGNITUDE = 1e100


def check_size(source: str, rows: int, columns: int, *, other_cells: int = 0) -> None:
    require(rows <= MAX_ROWS, f"{source} has more than the limit of {MAX_ROWS:,} rows")
    require(
        columns <= MAX_COLUMNS,
        f"{source} has {columns:,} columns, more than the limit of {MAX_COLUMNS:,}",
    )
    require(
        rows * columns + other_cells <= MAX_CELLS,
        f"{source} has more than the limit of {MAX_CELLS:,} cells (rows × columns)",
    )


def check_features(count: int) -> None:
    require(
        count <= MAX_FEATURES,
        f"The model has {count:,} features or more, and the limit is {MAX_FEATURES:,}. "
        "Choose fewer with dataset.features, dataset.exclude or dataset.formula.",
    )
