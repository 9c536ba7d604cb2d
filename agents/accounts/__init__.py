"""The accounting: holdings, contracts and their values. This package makes no decisions."""
