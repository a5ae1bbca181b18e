"""A long call stops quickly on Ctrl-C, and needs no more memory than a short one."""

import os
import signal
import threading
import time

import spreadrate as sr
from common import peak_megabytes, print_goals


def delay_of_ctrl_c(model: sr.Model, threads: int, after: float) -> float:
    sent = []

    def press() -> None:
        sent.append(time.perf_counter())
        os.kill(os.getpid(), signal.SIGINT)

    threading.Timer(after, press).start()
    try:
        sr.speed(model, rtol=1e-14, max_years=10**12, threads=threads)
    except KeyboardInterrupt:
        return time.perf_counter() - sent[0]
    raise RuntimeError("The call ended by itself.")


def main() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    models = [sr.examples.calathea(), *(sr.examples.pepperweed(0.7, -1, n) for n in (150, 3000))]
    delay = max(
        delay_of_ctrl_c(model, threads, after)
        for model in models
        for threads in (1, 2)
        for after in (0.1, 0.5, 1.0)
    )
    short, long = (
        peak_megabytes(f"sr.speed(sr.examples.calathea(), rtol=1e-12, max_years={years})")
        for years in (10**6, 10**8)
    )
    memory = f"{short:.1f} and {long:.1f} MB"
    print_goals(
        [
            ("Ctrl-C, the slowest of 18", "0.2 s", f"{delay:.3f} s", delay <= 0.2),
            ("Memory for 1e6 and 1e8 years", "No growth", memory, long <= short + 1),
        ]
    )


if __name__ == "__main__":
    main()
