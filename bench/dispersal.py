"""The cost of M(s) for WALD kernels in the plane that depend on the parent's size."""

import math
import time

import numpy as np
from scipy import integrate

import spreadrate as sr

STATES, YEARS, STEPS = 200, 10, 25
GOAL_SECONDS = 0.3


def by_quad(mean, shape, s):
    """log M(s) for one state, as scripts compute it: adaptive quadrature over the direction."""

    def radial(angle):
        root = math.sqrt(1 - 2 * mean**2 * s * math.cos(angle) / shape)
        return math.exp(shape / mean * (1 - root))

    # Near the end of the domain, quad misses the bend at angle 0 unless it is told where to look.
    bends = (1e-5, 1e-3) if 2 * mean**2 * s > 0.999 * shape else None
    total = integrate.quad(radial, 0, math.pi, epsabs=0, epsrel=1e-10, points=bends)[0]
    return math.log(total / math.pi)


def main():
    height = np.maximum(np.linspace(-2.65, 4, STATES) / 3, 0.1)
    winds = np.linspace(2, 4, YEARS)
    kernels = [sr.Wald(wind * height, 7 * height**2, geometry="plane") for wind in winds]
    steps = kernels[-1].domain[1].min() * (1 - np.geomspace(1e-12, 0.9, STEPS))

    start = time.process_time()
    ours = [[kernel.log_mgf(s) for s in steps] for kernel in kernels]
    middle = time.process_time()
    plain = [[np.vectorize(by_quad)(k.mean, k.shape, s) for s in steps] for k in kernels]
    seconds, baseline = middle - start, time.process_time() - middle

    print(f"{STATES} states, {YEARS} year types, {STEPS} values of s")
    print(f"spreadrate, with two derivatives   {seconds:8.3f} s")
    print(f"scipy.integrate.quad, without      {baseline:8.3f} s   {baseline / seconds:.0f} times")
    print(f"Largest difference in log M        {np.abs(np.subtract(ours, plain)).max():8.1e}")
    print(f"Goal, under {GOAL_SECONDS} s: {'met' if seconds < GOAL_SECONDS else 'not met'}")


if __name__ == "__main__":
    main()
