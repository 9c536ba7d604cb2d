"""The rules that apply to a whole sector: the capital requirement, and the funds' year."""
