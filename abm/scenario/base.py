"""What all parts of a scenario share, and the limits on their size."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

MAX_FUNDS = 200_000
MAX_FIRMS = 100
MAX_NAME = 200
WIDENING = 40.0
"""A crisis with the loss C multiplies insurers' spread by 1 + WIDENING · C."""
MAX_CRISIS_LOSS = 0.2
ETA_RANGE = (1.0001, 3.0)
ONE_LINE = r"^\P{Cc}*$"


def key(default: Any, meaning: str, **bounds: Any) -> Any:
    return Field(default, description=meaning, **bounds)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)
