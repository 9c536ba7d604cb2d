"""What schemes of each size paid, and how each insurer fared."""

import numpy as np
import pandas as pd


def by_size(years: pd.DataFrame, deals: pd.DataFrame, offers: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each power of ten of a deal's size, with the counts of all runs together.

    `margin` is the mean, by size, of a deal's price less its year's base price. Sizes of which
    there are under a hundredth of the offers join the next size up, so that the rows stay few.
    """
    counts = offers.groupby("size_from")[["offers", "deals", "priced_out"]].sum()
    is_rare = counts["offers"].cumsum() < 0.01 * counts["offers"].sum()
    edges = np.array([0.0, *counts.index[~is_rare][1:]])

    def group(sizes: pd.Series | pd.Index) -> np.ndarray:
        return edges[edges.searchsorted(sizes, side="right") - 1]

    deals = deals[deals["kind"] != "transfer"].merge(
        years[["run", "year", "base_price"]], on=["run", "year"]
    )
    deals = deals.assign(margin=deals["price"] - deals["base_price"])
    # Prices are weighted by size, or one tiny deal's fixed costs would swamp its band.
    sizes, bands = deals["size"].astype(float), group(deals["size"])
    paid = deals[["price", "margin"]].astype(float).mul(sizes, axis=0).groupby(bands).sum()
    means = paid.div(sizes.groupby(bands).sum(), axis=0)
    means["quotes"] = deals["quotes"].astype(float).groupby(bands).mean()
    return counts.groupby(group(counts.index)).sum().join(means)


def insurers_by_run(firms: pd.DataFrame) -> pd.DataFrame:
    """Return each insurer's share of a run's volume, and its profit per unit of opening own funds.

    Both are ratios of totals over the years. An entrant that some runs lack is left out.
    """
    insurers = firms[firms["sector"] == "insurers"]
    totals = insurers.groupby(["run", "firm"], sort=False).agg(
        {"volume": "sum", "profit": "sum", "opening_own_funds": "sum"}
    )
    volume, stake = totals.groupby("run")["volume"].transform("sum"), totals["opening_own_funds"]
    ratios = {
        "share": totals["volume"] / volume.where(volume > 0),
        "return": totals["profit"] / stake.where(stake > 0),
    }
    table = pd.DataFrame(ratios).reset_index()
    return table[table.groupby("firm")["run"].transform("size") == firms["run"].nunique()]
