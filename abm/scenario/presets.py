"""Named scenarios, each given by how it differs from the defaults."""

from typing import Any

from abm.scenario.keys import merge

# Each earlier format, by how it differs from the next. These settings switch every later rule off.
_FORMAT_3: dict[str, Any] = {
    "regime": {"reach": 1.0},
    "economy": {"spread_volatility": 0.0, "usual_spread": 0.0},
    "funds": {"liabilities": 1045.0, "funding": 1.02, "risk_aversion": 45.0},
    "funded": {"even_saving": 0.026},
    "insurers": {"cost_range": 0.0, "quote_cost": 0.0, "crisis_downgrade": 0.0},
}
_FORMAT_2: dict[str, Any] = {
    "mortality": {"process": "random_walk", "history": ""},
    "funds": {
        "increase_floor": -1.0,
        "increase_cap": 100.0,
        "refund_above": 0.0,
        "risk_aversion": 60.0,
    },
    "insurers": {
        "risk_aversion": 80.0,
        "entry_chance": 0.0,
        "exit_chance": 0.0,
        "exposure_spread": 0.0,
    },
    "economy": {"crisis_equity_fall": 0.0},
    "funded": {"max_share": 0.0, "opening_share": 0.0},
    "reinsurers": {"risk_aversion": 40.0},
    "investors": {"risk_aversion": 80.0},
}
_FORMAT_1: dict[str, Any] = {
    "requirement": "flat",
    "eta": 1.1,
    "theta": 0.3,
    "economy": {"yield_volatility": 0.0, "inflation": 0.0, "inflation_volatility": 0.0},
    "funds": {
        "liabilities": 1000.0,
        "funding": 1.07,
        "asset_volatility": 0.04,
        "equity_share": 0.0,
        "repair_share": 0.0,
        "closed": 1.0,
        "risk_aversion": 120.0,
        "aversion_spread": 0.5,
        "ready": 0.11,
        "funded_readiness": 1.0,
        "buy_ins": False,
        "hedge_from": 1.0,
    },
    "insurers": {
        "informed_capital": 3.0,
        "informed_book": 0.0,
        "uninformed_capital": 4.0,
        "uninformed_book": 0.0,
        "spread": 0.0,
        "crisis_chance": 0.0,
        "target_cover": 1.0,
        "return_idle": False,
        "restore_pace": 0.0,
    },
    "reinsurers": {"capital": 9.0, "raise_when_full": False},
}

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

# As in formats 2 and 3, whose fitted keys went by 2007-16.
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

# The medians of the shipped calibration to 2007-25.
_FITTED_TO_2025: dict[str, Any] = {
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

_SECOND_UK = merge(_FORMAT_3, _FORMAT_2)
_FIRST_UK = merge(_SECOND_UK, _FORMAT_1)
PRESETS: dict[str, dict[str, Any]] = {
    "uk": {},
    "uk-2007": merge(_UK_2007, _FITTED_TO_2025),
    "paper": merge(_FIRST_UK, _PAPER),
}
PRESETS_BY_FORMAT = {
    1: {"uk": _FIRST_UK, "paper": PRESETS["paper"]},
    **{
        version: {"uk": uk, "uk-2007": merge(uk, _UK_2007), "paper": PRESETS["paper"]}
        for version, uk in {2: _SECOND_UK, 3: _FORMAT_3}.items()
    },
    4: PRESETS,
}
