"""The time and the size of a study's page, beside reading the same study's trials."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import swarmkit as sk


def filled(path, trials, variables):
    """Random search, whose points are the hardest to compress, with failures and two constraints."""
    strategy = sk.get_strategy("random", population=min(trials, 5000))
    study = sk.Study.create(path, [(-5, 5)] * variables, strategy, max_evaluations=trials, seed=1)
    while not study.done:
        batch = study.ask()
        values = (batch.x - 1) ** 2 @ np.arange(1, variables + 1)
        constraints = np.column_stack([batch.x.sum(axis=1) - 5, batch.x[:, 0] - 4])
        study.tell(
            batch, sk.Evaluation(np.where(batch.x[:, -1] > 4.5, np.nan, values), constraints=constraints)
        )
    return study


def processor_seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100_000)
    parser.add_argument("--variables", type=int, default=10)
    parser.add_argument("--keep", metavar="DIR", help="Leave the study and its page in this folder.")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(arguments.keep or scratch)
        study, page = (
            filled(folder / "large.db", arguments.trials, arguments.variables),
            folder / "large.html",
        )
        writing = processor_seconds(lambda: study.report(page))
        reading = processor_seconds(lambda: study.trials)
        print(
            f"{arguments.trials:,} trials of {arguments.variables} variables: "
            f"{page.stat().st_size / 1e6:.1f} MB in {writing:.1f} s, "
            f"which is {writing / reading:.1f} times as long as study.trials takes"
        )


if __name__ == "__main__":
    main()
