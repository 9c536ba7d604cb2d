"""Informed insurers with another bidding rule, set against the usual ones on the same draws."""

from abm import Scenario
from agents import InformedInsurer, Offer, Terms
from runs import sweep


class CherryPicker(InformedInsurer):
    """Bids only for schemes that will cost less than the public estimate."""

    def bids(self, offer: Offer, terms: Terms, valuation: float) -> bool:
        return valuation < 1 and super().bids(offer, terms, valuation)


results = sweep(Scenario(years=10), {"agent_classes": [None, CherryPicker]}, runs=4)
outcomes = ["volume", "informed_volume", "informed_rent", "unmet_demand"]
change = results.summary.query("agent_classes == 'CherryPicker'").set_index("outcome")
change = change.loc[outcomes, ["difference", "difference_low", "difference_high"]]
print("The change that cherry-picking makes over ten years, in £bn:", change.round(2), sep="\n")
