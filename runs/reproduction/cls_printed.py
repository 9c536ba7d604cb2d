"""Chen, Li and Schultze's numbers, as text so that their last digit is known."""

TABLE_2 = {
    "low type": ("16820", "93091", "396"),
    "high type, scenario a": ("17493", "93091", "397"),
    "high type, scenario b": ("17497", "127808", "430"),
}
# The loading bases that the later tables use where Table 2 prints 396 and, in scenario b, 430.
LOW_BASE_IN_USE, HIGH_BASE_IN_USE = 396.8, 449
SLIPS = {
    ("a", "first_best", "loading_high"): "A misprint: Table 5 has 5.86 for the same swap.",
    ("b", 0.45, "hedge_low"): "A misprint: the loading below it, 7.77, goes with a rate of 0.67.",
    ("b", 0.35, "hedge_low"): "This close to the least ε, the rate moves by 0.005 between the two "
    "estimates of the high type's mean in Table 2. With the first, 17,493, it is 0.127.",
    ("b", 0.35, "loading_high"): "As for the hedge rate above it: with 17,493 it is 6.47.",
}

FIELDS = (
    "hedge_low",
    "hedge_high",
    "loading_low",
    "loading_high",
    "profit",
    "gain_low",
    "gain_high",
)
TABLES_3_5_7 = {
    ("a", "menu"): ("0.856", "1", "6.711", "4.414", "2015.6", "0", "575"),
    ("a", "first_best"): ("1", "1", "5.86", "5.84", "2327.1", "0", "0"),
    ("a", "single"): ("0.43", "0.57", "5.85", "5.85", "1139.3", "426", "762"),
    ("b", "menu"): ("0.769", "1", "7.218", "4.132", "2029.5", "0", "1340"),
    ("b", "first_best"): ("1", "1", "5.86", "7.11", "2761.2", "0", "0"),
    ("b", "single"): ("0.36", "0.64", "6.25", "6.25", "1273.1", "302", "1307"),
}
# The value of each loading, which Tables 5 and 7 call the fixed leg: low type, then high.
CHARGES = {
    ("a", "menu"): ("2663.2", "1752.3"),
    ("a", "first_best"): ("2327.3", "2327.2"),
    ("a", "single"): ("2327.2",),
    ("b", "menu"): ("2864.0",),
    ("b", "single"): ("2640.1",),
}
# By the share of low types: the low type's hedge rate, and both loadings.
TABLE_4 = {
    ("a", 0.13): ("0.03", "11.53", "5.80"),
    ("a", 0.30): ("0.66", "7.84", "4.74"),
    ("a", 0.50): ("0.86", "6.71", "4.41"),
    ("a", 0.75): ("0.95", "6.15", "4.25"),
    ("a", 0.95): ("0.99", "5.91", "4.18"),
    ("b", 0.35): ("0.13", "10.99", "6.47"),
    ("b", 0.45): ("0.66", "7.77", "4.37"),
    ("b", 0.60): ("0.87", "6.61", "3.91"),
    ("b", 0.75): ("0.94", "6.19", "3.77"),
    ("b", 0.95): ("0.99", "5.91", "3.69"),
}
LEAST_SHARE_LOW = {"a": "0.126", "b": "0.341"}
LEVELS = (0.005, 0.05, 0.95, 0.995)
TABLES_6_8 = {
    ("a", "menu"): (1024.8, 1360.3, 2614.1, 2879.2),
    ("a", "first_best"): (1520.9, 1819.4, 2824.6, 3102.4),
    ("a", "single"): (717.1, 883.7, 1390.2, 1546.8),
    ("b", "menu"): (990.4, 1395.8, 2540.3, 2784.8),
    ("b", "first_best"): (1598.6, 1935.4, 3648.6, 4015.0),
    ("b", "single"): (799.0, 924.9, 1763.1, 1997.5),
}
