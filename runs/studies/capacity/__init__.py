"""`capacity`: how much of the market's growth each channel of capital supplies."""
