"""Writing and reading CSV files, so that no spreadsheet runs a user's text as a formula."""

import re
from collections.abc import Collection
from pathlib import Path

import pandas as pd
from pyarrow import csv

from abm.outcomes import TEXT_COLUMNS
from longevity_common.errors import InputError

# A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
_NEEDS_APOSTROPHE = r"^(?=\s*[=+\-@']|[\t\r])"


def to_csv(table: pd.DataFrame) -> str:
    guarded = {
        name: column.astype(object).replace(_NEEDS_APOSTROPHE, "'", regex=True)
        for name, column in table.items()
        if not pd.api.types.is_numeric_dtype(column)
    }
    header = [re.sub(_NEEDS_APOSTROPHE, "'", str(name)) for name in table.columns]
    return table.assign(**guarded).to_csv(index=False, header=header, lineterminator="\n")


def read_csv(path: Path, columns: Collection[str] = ()) -> pd.DataFrame:
    """Read a file that `to_csv` wrote. It must have `columns`, with numbers in them."""
    # Arrow reads every float back to its last bit, which pandas does in some versions only.
    options = csv.ConvertOptions(
        column_types=dict.fromkeys([*TEXT_COLUMNS, "outcome"], "string"), null_values=[""]
    )
    try:
        with path.open("rb") as file:
            parsed = csv.read_csv(
                file,
                parse_options=csv.ParseOptions(newlines_in_values=True),
                convert_options=options,
            )
        blank = [field.name for field in parsed.schema if field.type == "null"]
        table = parsed.to_pandas().astype(dict.fromkeys(blank, float))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is damaged: {str(error).strip():.200}") from error
    if not table.columns.is_unique:
        raise InputError(f"{path} is damaged: two columns have the same name")
    for name in columns:
        if name not in table or (len(table) and not pd.api.types.is_numeric_dtype(table[name])):
            raise InputError(f"{path} is damaged: it needs a column of numbers called {name}")
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].replace("^'", "", regex=True)
    return table.copy()  # Copying consolidates the columns, which avoids a PerformanceWarning.
