"""Parquet, by PyArrow."""

from harness.tables.frames import table_from_frame
from harness.tables.limits import check_size
from harness.tables.table import Table


def read_parquet(content: bytes, source: str) -> Table:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
    check_size(source, file.metadata.num_rows, file.metadata.num_columns)
    frame = file.read().to_pandas()
    # An index that pandas stored under a name is a column like any other.
    named = [name for name in frame.index.names if name is not None and name not in frame]
    return table_from_frame(frame.reset_index(named) if named else frame, source)
