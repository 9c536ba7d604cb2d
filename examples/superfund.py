"""A superfund buys whole schemes from the funds that cannot afford an insurer's buyout.

It can charge less because it is held to a lower η. Its members no longer depend on a sponsor, but
it bears their credit and longevity risk, and it can fail.
"""

from abm import Scenario
from agents import Firm
from markets import Market
from runs import sweep

TARGET_COVER = 1.4
LARGEST_DEAL = 2.0  # In £bn.


class Superfund(Firm):
    """A buyer of schemes that is not an insurer, and so is left out of insurers' figures."""

    sector, eta = "consolidators", 1.06
    asset_volatility = 0.007  # As for insurers.

    def dividend(self):
        """Pay out half of any own funds above the target."""
        return max(self.own_funds - TARGET_COVER * self.solvency_capital, 0) / 2


class SuperfundMarket(Market):
    """After the auction, the superfund makes an offer to each fund that fell short of a buyout."""

    name = "superfund"

    def open_books(self):
        self.superfund = self.add_firm(Superfund, "Superfund")

    def clear(self, auction):
        superfund, schemes = self.superfund, 0
        # Like an insurer, it recovers the share θ of a deal's capital through its price.
        capital = TARGET_COVER * (superfund.eta - 1)
        price = 1 + self.theta * capital
        for fund in auction.cannot_afford if superfund.active else []:
            limit = min(fund.affordable_price(), fund.willing_price())
            if price <= limit and fund.liabilities <= LARGEST_DEAL:
                self.raise_equity(superfund, (1 + capital - price) * fund.liabilities)
                self.transfer(fund, superfund, price)
                schemes += 1
        return {"superfund_schemes": schemes}


SHOWN = {
    "transferred": "Pensions moved to the superfund",
    "volume": "Insurers' buyouts and buy-ins",
    "funds_gain": "Gain to funds and their sponsors",
    "shareholders_gain": "Gain to shareholders",
    "sponsor_loss": "Members' expected loss through sponsors",
    "default_loss": "Members' expected loss through firms that fail",
    "total_gain": "Total gain",
}

if __name__ == "__main__":
    results = sweep(Scenario(years=15), {"market_classes": [None, SuperfundMarket]}, runs=12)
    own = results.summary.query("market_classes == 'SuperfundMarket'").set_index("outcome")
    change = own.loc[list(SHOWN), ["difference", "difference_low", "difference_high"]]
    print("What a superfund changes over 15 years, in £bn, with 95% intervals:")
    for outcome, (middle, low, high) in change.iterrows():
        print(f"  {SHOWN[outcome]:48}{middle:+8.2f}  ({low:+.2f} to {high:+.2f})")
    members = own.loc[["sponsor_loss", "default_loss"], "mean"].sum()
    print(f"With it, members or a guarantee scheme can expect to lose £{members:.1f}bn in all.")
