"""Rebuild the tables behind docs/figures.md. This takes about 45 minutes on two cores, and resumes if it is stopped.

The figures of six series are at full size. Those of 10 and 50 series have as many models as half an hour allows.
"""

import argparse
import time
from pathlib import Path

from ancestreg.base.files import write_text
from ancestreg.studies.figures import FULL, SIMULATED, Experiment

SIZES = {
    **FULL,
    (10, "lingam"): {100: 1000, 1000: 1000, 10_000: 1000, 100_000: 200, 10**6: 20},
    (50, "ols"): {1000: 1000, 10_000: 1000, 100_000: 500, 10**6: 80},
    (50, "lingam"): {1000: 200, 10_000: 100, 100_000: 6},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("docs/figures"))
    parser.add_argument("--checkpoint", default="output/paper-checkpoint")
    options = parser.parse_args()
    experiment = Experiment(SIZES, checkpoint=options.checkpoint)
    for name in SIMULATED:
        start = time.perf_counter()
        write_text(options.out / f"{name}.csv", experiment.table(name).to_csv(index=False, float_format="%.6g"))
        print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
