"""A levy recovers a failed insurer's shortfall from the insurers that survive it.

The levy is a transfer, so it changes who loses. It moves the total only through what insurers then
do with less capital. Failures are rare, so this scenario makes one insurer fail in its third year.
"""

from abm import Scenario
from markets import Market
from runs import sweep

YEARLY_CAP = 0.002  # The most that an insurer pays in a year, as a share of its best estimate.
ONE_FAILURE = Scenario(years=10, shocks={"fail": ["Uninformed 1"], "fail_year": 2, "recovery": 0.9})


class Levy(Market):
    """At the end of each year, insurers pay in proportion to their books until nothing is owed."""

    name = "levy"

    def open_books(self):
        self.owed = 0.0

    def close_year(self, review):
        self.owed *= 1 + self.basis.rate - self.basis.spread  # A debt earns the real yield.
        self.owed += sum(
            shortfall for firm, shortfall in review.shortfalls.items() if firm.sector == "insurers"
        )
        books = {insurer: max(insurer.best_estimate, 0) for insurer in self.firms("insurers")}
        rate = min(self.owed / (sum(books.values()) or 1), YEARLY_CAP)
        for insurer, book in books.items():
            # The levy never takes an insurer below its requirement.
            levy = min(rate * book, max(insurer.net_worth, 0))
            self.ledger.pay(insurer.account, self.guarantor.account, levy)
            self.owed -= levy
        return {"levy_owed": self.owed}


SHOWN = {
    "guarantor_income": "Levies paid towards the shortfall",
    "shareholders_gain": "Gain to shareholders",
    "funds_gain": "Gain to funds and their sponsors",
    "default_loss": "Expected shortfall of insurers that fail",
    "total_gain": "Total gain",
    "volume": "Buyouts and buy-ins",
}

if __name__ == "__main__":
    results = sweep(ONE_FAILURE, {"market_classes": [None, Levy]}, runs=12)
    own = results.summary.query("market_classes == 'Levy'").set_index("outcome")
    change = own.loc[list(SHOWN), ["difference", "difference_low", "difference_high"]]
    print("What a levy changes over ten years, in £bn, with 95% intervals:")
    for outcome, (middle, low, high) in change.iterrows():
        print(f"  {SHOWN[outcome]:44}{middle:+8.2f}  ({low:+.2f} to {high:+.2f})")
    shortfall, levies = own.loc[["default_loss", "guarantor_income"], "mean"]
    print(
        f"Members can expect to lose £{shortfall - levies:.1f}bn through insurers, where without "
        f"the levy they would lose £{shortfall - change.loc['default_loss', 'difference']:.1f}bn."
    )
