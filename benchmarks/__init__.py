"""Measured figures beside their targets. Run each as `python -m benchmarks.NAME`."""

import numpy as np


def rms(errors):
    return float(np.sqrt(np.mean(np.square(list(errors)))))


def tensor_correlation(one, other):
    """Of two tensors given as Mrr, Mtt, Mpp, Mrt, Mrp, Mtp."""
    one, other = (np.sqrt([1, 1, 1, 2, 2, 2]) * parts for parts in (one, other))
    return float(one @ other / np.linalg.norm(one) / np.linalg.norm(other))


def verdict(what, value, at_most=None, at_least=None, unit=""):
    met = value <= at_most if at_least is None else value >= at_least
    target = f"at most {at_most:g}" if at_least is None else f"at least {at_least:g}"
    print(f"{what}: {value:.3g}{unit} ({target}{unit}: {'met' if met else 'MISSED'})", flush=True)
