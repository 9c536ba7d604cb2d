"""Informed insurers with another bidding rule, set against the usual ones on the same draws."""

import pandas as pd

from abm import Scenario
from agents import InformedInsurer, Offer, Terms
from runs import sweep


class CherryPicker(InformedInsurer):
    """Bids only for schemes that will cost less than the public estimate."""

    def bids(self, offer: Offer, terms: Terms, valuation: float) -> bool:
        return valuation < 1 and super().bids(offer, terms, valuation)


def mean_outcomes(*agent_classes: type) -> pd.DataFrame:
    results = sweep(Scenario(years=10), {"beta": [0.3, 0.7]}, runs=4, agent_classes=agent_classes)
    outcomes = ["volume", "informed_volume", "informed_rent", "unmet_demand"]
    return results.runs.groupby("beta")[outcomes].mean()


change = mean_outcomes(CherryPicker) - mean_outcomes()
print("The change that cherry-picking makes over ten years, in £bn:", change.round(2), sep="\n")
