"""The weights of a join's measures. benchmarks/fitting/joins.py writes this file."""

JOIN = {
    "evidence": 0.52,
    "density": 26.36,
    "stumble": -8.91,
    "before": -1.93,
    "after": -1.76,
    "length": 1.78,
}
BIAS = -3.83
