"""The weights of talk.py's measures, and a bias. benchmarks/fitting/talk.py writes this file."""

WAYS = [
    [0.58, -18.74, -0.7, 4.14, 4.72, 2.5, -4.15],
    [-2.42, 9.85, -0.67, -1.57, 4.92, 23.45, -8.03],
]
