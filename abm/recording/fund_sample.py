"""The funds that a picture of the market shows: those that came to it, and some of the rest."""

import math

import numpy as np

from agents.accounts.fund_sheets import FundBalanceSheets
from longevity_common.arrays import Floats
from markets.market import Venue
from markets.outcomes import AuctionOutcome, Row

COLUMNS = "run year fund liabilities funding outcome"
_MOST_OTHERS, _MOST_OFFERS, _LARGEST = 800, 600, 50


def standing(funds: FundBalanceSheets) -> Floats:
    """Return two rows: each fund's uninsured liabilities, and its assets with its swaps."""
    return np.array([funds.liabilities, funds.assets + funds.swaps(slice(None))[0]])


def sample(venue: Venue, before: Floats, auction: AuctionOutcome) -> Row:
    """Return a year's columns, from the funds' `standing` before its auction."""
    owed, assets = before
    outcomes = np.full(len(owed), "", dtype=object)
    ends = {
        "unmet": auction.offered,
        "priced_out": auction.priced_out,
        "sold": auction.deals.offers,
    }
    for outcome, offers in ends.items():
        outcomes[offers.schemes] = outcome
    # Funds are picked by their numbers, so that the same ones are seen from year to year.
    numbers, offered = np.arange(len(owed)), auction.offered.schemes
    shown = numbers % math.ceil(len(owed) / _MOST_OTHERS) == 0
    shown[offered] = offered % max(math.ceil(len(offered) / _MOST_OFFERS), 1) == 0
    shown[owed.argsort()[-_LARGEST:]] = True
    (at,) = (shown & (owed > 0)).nonzero()
    return {
        "fund": [venue.funds[scheme].name for scheme in at.tolist()],
        "liabilities": owed[at],
        "funding": assets[at] / owed[at],
        "outcome": outcomes[at].tolist(),
    }
