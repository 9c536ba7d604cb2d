"""Each year's supply and demand curves."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from abm.model import LongevityMarket

_POINTS = 60
_STEPS, _MULTIPLES = np.linspace(0, 1, _POINTS), np.geomspace(1, 1000, _POINTS)


def curves(model: "LongevityMarket", first: int = 0) -> pd.DataFrame:
    """Return points on the curves by calendar `year` and `side`, from year `first` of the run on.

    Supply is in outline: all insurers' spendable capital N counts as one, so the markup at a volume
    Q is the larger of the floor and η_new − N / Q. The year's mean margin in tenders comes on top.
    """
    parts, history = [], model.history
    for row, (limits, sizes) in zip(
        history.year_rows[first:], history.demands[first:], strict=True
    ):
        need = row["eta_new_business"]
        floor = row["floor_markup"]
        left = row["base_price"] / row["markup"]
        floor = need if model.assumptions.insurers.fringe else floor  # It has no capital.
        volumes = np.append(0, max(row["capacity"], 1e-6 * sizes.sum()) * _MULTIPLES)
        room = row["capacity"] / np.maximum(volumes, 1e-300)
        supply = left * np.where(room >= 1, floor, need - (need - floor) * room.clip(max=1))
        margin = row["price"] - row["base_price"]
        supply, prices = supply + margin, 1 + 2 * (left * need + margin - 1) * _STEPS
        demand = (limits >= prices[:, None]) @ sizes
        for side, volume, price in (("supply", volumes, supply), ("demand", demand, prices)):
            parts.append(
                pd.DataFrame(
                    {"year": row["calendar_year"], "side": side, "volume": volume, "price": price}
                )
            )
    return pd.concat(parts, ignore_index=True)
