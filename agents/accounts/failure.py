"""The two rules of a default, which the real cascade and its replays share."""

from collections.abc import Collection, Sequence
from typing import Any, TypeVar

import numpy as np

from agents.accounts.holder import Holder

AHolder = TypeVar("AHolder", bound=Holder)


def failure_order(firms: Sequence[AHolder], named: Collection[Holder] = ()) -> list[AHolder]:
    """Return firms in the order in which they would fail, given in order of admission.

    Those that a shock has `named` come first. Then rank decides, and within a rank the newest firm.
    """
    return sorted(firms, key=lambda firm: (firm in named, -firm.failure_rank))[::-1]


def unpaid_share(surplus: Any, debts: Any, at_least: float = 0.0) -> Any:
    """Return the share of its debts that a failed firm does not pay: all creditors lose alike."""
    return np.clip(-surplus / np.maximum(debts, 1e-100), at_least, 1)
