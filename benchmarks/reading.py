"""Times `bpmatch.io.read_costs` against `numpy.loadtxt` on square CSV files, by CPU time.

    python benchmarks/reading.py [--size 2000] [--repeats 3]

`loadtxt` always reads the plain form of each matrix, as floats. The target for the plain forms is
a ratio of at most 1.5.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from bpmatch.io import read_costs

NUMBERS = {"integers below 100": "%d", "six decimals": "%.6f", "full precision": "%.18e"}


def with_names(text):
    lines = text.splitlines()
    header = "".join(f',"task {k}"' for k in range(len(lines)))
    return "\n".join([header, *(f'"person {k}",{line}' for k, line in enumerate(lines))])


def as_european_windows(text):
    return text.replace(",", ";").replace(".", ",").replace("\n", "\r\n")


FORMS = {"plain": str, "quoted names": with_names, "semicolons, CRLF": as_european_windows}


def cpu_time(function, *args, **kwargs):
    start = time.process_time()
    value = function(*args, **kwargs)
    return time.process_time() - start, value


def race(plain, variant, repeats):
    """The best time of each reader, taken in turns."""
    theirs, ours = [], []
    for _ in range(repeats):
        seconds, expected = cpu_time(np.loadtxt, plain, delimiter=",")
        theirs.append(seconds)
        seconds, file = cpu_time(read_costs, variant)
        ours.append(seconds)
        if not np.array_equal(file.costs.values, expected):
            raise SystemExit("the two readers disagree")
    return min(theirs), min(ours)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", type=int, default=2000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    costs = 100 * np.random.default_rng(0).random((arguments.size, arguments.size))
    print("| numbers | form | loadtxt (s) | bpmatch (s) | ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        plain, variant = Path(folder, "plain.csv"), Path(folder, "variant.csv")
        for numbers, spelling in NUMBERS.items():
            np.savetxt(plain, costs, fmt=spelling, delimiter=",")
            for form, rewrite in FORMS.items():
                variant.write_bytes(rewrite(plain.read_text()).encode())
                theirs, ours = race(plain, variant, arguments.repeats)
                print(f"| {numbers} | {form} | {theirs:.2f} | {ours:.2f} | {ours / theirs:.2f} |")


if __name__ == "__main__":
    main()
