"""What no agent decides: the economy, the liabilities, and the random draws behind them."""
