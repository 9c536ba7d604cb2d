"""The exogenous parts of the model: the economy, the liabilities and their random draws."""
