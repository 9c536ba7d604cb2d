"""Tolerant readers for users' data files. Every table is read through `find_tables`."""

from abm.files.choices import choose
from abm.files.reading import Source, find_tables, read_table
from abm.files.table import Table
from abm.files.text import read_bytes, read_text

__all__ = ["Source", "Table", "choose", "find_tables", "read_bytes", "read_table", "read_text"]
