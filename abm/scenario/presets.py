"""Named scenarios, each given by how it differs from the defaults."""

from typing import Any

PRESETS: dict[str, dict[str, Any]] = {
    "uk": {},
    # Biffis and Blake's section 5, in their units.
    "paper": {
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
    },
}
