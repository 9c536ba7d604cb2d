"""Reading users' files as they really save them. Every tabular input goes through `read_table`."""

from abm.files.table import Source, Table, read_table
from abm.files.text import read_bytes, read_text

__all__ = ["Source", "Table", "read_bytes", "read_table", "read_text"]
