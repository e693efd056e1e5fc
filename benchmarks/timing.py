"""Time two pieces of work side by side."""

from time import perf_counter


def time_ratio(work, peer, seconds=4.0):
    """The ratio of their least times. They take turns, so that a busy machine slows both."""
    least, end, rounds = [float("inf")] * 2, perf_counter() + seconds, 0
    while rounds < 3 or perf_counter() < end:
        rounds += 1
        for k, call in enumerate((work, peer)):
            for _ in range(2):  # the first call refills the caches
                began = perf_counter()
                call()
                least[k] = min(least[k], perf_counter() - began)
    return least[0] / least[1]
