"""The speed-up of one long solve on 2 workers, and its serial share:
`python -m benchmarks.workers`."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import lossnet_exact as ln
from benchmarks.models import model

JOBS = [
    ("polska_w8", {}),
    ("table4_cs_x10", {"digits": 20, "method": "inversion"}),
]


def timed(network, **options):
    """The answer, the seconds by the clock, and those that this process computed for."""
    clock, processor = time.perf_counter(), time.process_time()
    blocking = ln.solve(network, **options).blocking
    return blocking, time.perf_counter() - clock, time.process_time() - processor


def main():
    print("| Model | Split over | Alone | Processor | 2 workers | Speed-up | Serial share |")
    print("| --- | --- |" + " ---: |" * 5)
    for name, options in JOBS:
        network = model(name)
        expected, alone, processor = timed(network, **options)
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            found, shared, serial = timed(network, executor=pool, **options)
        assert all(not (found[c] < expected[c] or found[c] > expected[c]) for c in expected)
        print(
            f"| `{name}` | {'nodes' if options else 'primes'} | {alone:.1f} s | {processor:.1f} s "
            f"| {shared:.1f} s | {alone / shared:.2f} | {serial / processor:.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
