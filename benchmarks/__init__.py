"""Measured figures beside their targets. Run each as `python -m benchmarks.NAME`."""


def verdict(what, value, at_most=None, at_least=None, unit=""):
    met = value <= at_most if at_least is None else value >= at_least
    target = f"at most {at_most:g}" if at_least is None else f"at least {at_least:g}"
    print(f"{what}: {value:.3g}{unit} ({target}{unit}: {'met' if met else 'MISSED'})", flush=True)
