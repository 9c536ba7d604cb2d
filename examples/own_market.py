"""A public reinsurer that sells stop-loss cover, set against the usual market on the same draws."""

from abm import Scenario
from agents import Contract, Firm, Position
from markets import Market
from runs import sweep

RETENTION = 1.01  # The insurer bears the cost of its pensions up to this multiple of their value.
PREMIUM, TERM = 0.0005, 10  # A yearly share of that value, for so many years.


class PublicReinsurer(Firm):
    kind, sector, opening_capital = "public", "reinsurers", 10.0


class StopLoss(Contract):
    """At its term, it pays all that the covered pensions have cost above the retention."""

    def __init__(self, insurer, reinsurer, lots, basis):
        super().__init__(insurer, reinsurer, lots)
        self.retention = RETENTION * lots.totals(basis.schemes).value
        self.last_year = basis.year + TERM

    def positions(self, basis):
        pensions = self.ceded.totals(basis.schemes)
        value = max(pensions.value - self.retention, 0)  # What it would pay if it ended today.
        gain = max(pensions.value + pensions.stress - self.retention, 0) - value
        share = gain / (pensions.stress or 1)  # It earns relief as far as it pays in the stress.
        cover = Position(
            value=value,
            longevity=-share * basis.rule.longevity(pensions),
            exposure=-share * pensions.public,
            stress_gain=gain,
        )
        return cover, cover.opposite()

    def settle(self, basis, ledger):
        pensions = self.ceded.totals(basis.schemes)
        ledger.pay(self.hedger.account, self.taker.account, PREMIUM * pensions.value)
        self.retention = basis.growth * self.retention - pensions.paid
        if basis.year == self.last_year:
            self.close_out(basis, ledger)

    def follow_yields(self, before, after, ledger):
        old, new = (self.ceded.totals(basis.schemes).value for basis in (before, after))
        self.retention *= new / (old or 1)


class StopLossMarket(Market):
    """Insurers cover all that the other markets have left, while the reinsurer has room."""

    def open_books(self):
        self.reinsurer = self.add_firm(PublicReinsurer, "Public reinsurer")
        self.freed = 0.0

    def expect(self, unit):
        """Insurers price on the capital that last year's cover freed, per unit covered."""
        return unit.with_cover(cost=TERM * PREMIUM, freed=self.freed) if self.freed else unit

    def clear(self, auction):
        covered = freed = 0.0
        for insurer in self.firms("insurers"):
            for lots in insurer.unhedged():
                if self.reinsurer.active and self.reinsurer.net_worth > 2:
                    before = insurer.spendable
                    self.sign(StopLoss(insurer, self.reinsurer, lots, self.basis))
                    freed += insurer.spendable - before
                    covered += lots.totals(self.basis.schemes).public
        self.freed = freed / (covered or 1)
        return {"stop_loss_volume": covered}


results = sweep(Scenario(years=10), {"market_classes": [None, StopLossMarket]}, runs=8)
own = results.summary.query("market_classes == 'StopLossMarket'").set_index("outcome")
outcomes = ["volume", "price", "insurable_share", "securitized", "default_risk"]
change = own.loc[outcomes, ["difference", "difference_low", "difference_high"]]
print(f"The public reinsurer covers £{own.loc['stop_loss_volume', 'mean']:.1f}bn a year.")
print("What it changes over ten years, with 95% intervals:", change.round(4), sep="\n")
