"""Named scenarios, each given by how it differs from the defaults, which are those of `uk`."""

from functools import cache, reduce
from typing import Any

from abm.scenario.base import Section, declared
from abm.scenario.keys import merge
from longevity_common.errors import InputError

PRESETS = ("uk", "uk-2007", "paper")

# Biffis and Blake's section 5, in their units.
_PAPER: dict[str, Any] = {
    "unit": "",
    "years": 20,
    "liabilities": "stylised",
    "rate": 0.0,
    "theta": 0.0,
    "swaps": "none",
    "securitization": "none",
    "collateral": "net_worth",
    "payout": 0.0,
    "valuations": {"low": 0.6, "high": 0.8},
    "funds": {"count": 2000, "ready": 1.0, "always_sell": True, "asset_volatility": 0.0},
    "insurers": {
        "informed": 1,
        "informed_capital": 0.005,
        "uninformed": 0,
        "uninformed_capital": 0.0,
        "fringe": True,
        "asset_volatility": 0.0,
        "buffer": 0.0,
        "raise_share": 0.0,
    },
    "reinsurers": {"count": 1, "capital": 0.05},
    "investors": {"count": 1, "capital": 0.0, "unlimited": True, "spread": 0.0},
    "notes": {"term": 0, "large_pool": True},
}

# The preset as it was in formats 2 and 3, with its fitted keys calibrated to 2007-16.
_UK_2007: dict[str, Any] = {
    "years": 49,
    "eta": "auto",
    "securitization": "none",
    "economy": {"file": "shipped:uk"},
    "regime": {"cost_of_capital": 0.06, "taper": 1.0, "schedule": [[17, 0.04, 0.9]]},
    "mortality": {"file": "shipped:uk-2006", "start_year": 2007},
    "funds": {
        "count": 7800,
        "liabilities": 1050.0,  # Fitted
        "mean_age": 55.0,
        "funding": 0.64,  # At the opening price, 60% of the cost of buyout.
        "funding_spread": 0.2,
        "equity_share": 0.6,
        "hedge_ratio": 0.3,
        "schedule": [[0, 0.6, 0.3], [18, 0.15, 0.85]],
        "closed": 0.17,
        "repair_target": 0.88,  # Fitted
        "refund_from": 20,
        "ready": 0.09,  # Fitted
        "buy_in_funding": 0.49,  # Fitted
        "hedge_from": 2.4,  # Fitted
    },
    "insurers": {
        "informed": 3,
        "informed_capital": 0.6,
        "informed_book": 10.0,
        "uninformed": 5,
        "uninformed_capital": 0.9,
        "uninformed_book": 15.0,
        "raise_share": 0.39,  # Fitted
    },
    "reinsurers": {"capital": 0.8},
    "investors": {"count": 0},
    "funded": {"first_year": 12, "opening_share": 0.0},
}

# The changes that each later format makes to the previous one. The fitted values are the medians of
# a calibration to 2007-25.
_UK_2007_FORMAT_4: dict[str, Any] = {
    "funds": {
        "funding": 0.675,  # Not fitted: at the opening price, 60% of the cost of buyout.
        "liabilities": 1013.0,
        "repair_target": 0.96,
        "ready": 0.087,
        "funded_readiness": 2.9,
        "buy_in_funding": 0.62,
        "hedge_from": 1.7,
        "running_costs": 0.088,
    },
    "insurers": {"raise_share": 0.34},
}
_UK_2007_FORMAT_5: dict[str, Any] = {
    "economy": {"file": "shipped:uk-funds"},
    "funds": {
        "funding": 0.714,  # Not fitted: at the opening price, 60% of the cost of buyout.
        "liabilities": 975.0,
        "repair_target": 0.81,
        "ready": 0.077,
        "funded_readiness": 3.2,
        "buy_in_funding": 0.49,
        "running_costs": 0.025,  # This and the keys below are as in `uk`, or assumed.
        "hedge_from": 1.0,
        "run_on_from": 17,  # 2024, when the law on releasing surplus was foreseen.
    },
    "insurers": {"raise_share": 0.48, "least_spread": 0.0055},
}


@cache
def preset_keys(scenario: type[Section], name: str, format: int) -> dict[str, Any]:
    """Return the keys in which a preset of this format differs from the declared defaults."""
    keys: dict[str, Any] = {}
    # `paper` turns off every mechanism that was added after format 1, whatever its own format is.
    since = 1 if name == "paper" else format
    for key, each in declared(scenario).items():
        if later := [version for version in each.before if version > since]:
            keys = merge(keys, {key: each.before[min(later)]})
    if name == "uk-2007":
        if format == 1:
            raise InputError(f"the preset {name} needs a later format")
        return reduce(
            merge, [_UK_2007, _UK_2007_FORMAT_4, _UK_2007_FORMAT_5][: max(format - 2, 1)], keys
        )
    return merge(keys, _PAPER if name == "paper" else {})
