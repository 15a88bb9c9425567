"""Switch each statistical rule off in turn, and count the results that get worse or better without it."""

import argparse
import multiprocessing
from pathlib import Path
from typing import Any

from benchmarks.rules import switches
from benchmarks.rules.listing import RULES

# A rule's trial ends once the loss has risen in so many more cases than it has fallen in.
ENOUGH = 8
cases: list[Any] = []


def with_all_rules(place: int) -> tuple[str, float, set[int]]:
    """What is seen, the loss, and the rules that acted."""
    switches.have_acted.clear()
    return *cases[place].tried(), set(switches.have_acted)


def without_rule(job: tuple[int, dict[int, tuple[str, float]]]) -> list[Any]:
    number, usual = job
    switches.switched_off.clear()
    switches.switched_off.add(number)
    n_tried, changed, worse, better = 0, [], [], []
    for place in sorted(usual, key=lambda place: cases[place].data.size):
        (seen, loss), (usually_seen, usual_loss) = cases[place].tried(), usual[place]
        n_tried += 1
        changed += [cases[place].title] * (seen != usually_seen)
        worse += [cases[place].title] * bool(loss > usual_loss)
        better += [cases[place].title] * bool(loss < usual_loss)
        if len(worse) - len(better) == ENOUGH:
            break
    row = [RULES[number].words, len(usual), n_tried, len(changed), len(worse), len(better)]
    print(row, {"changed": changed[:6], "worse": worse[:6], "better": better[:6]}, flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="see benchmarks/results/sets.md")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--only", help="try only the rules with these words, and leave the page as it is")
    options = parser.parse_args()
    switches.install()
    from benchmarks.report import markdown, publish
    from benchmarks.rules.cases import all_cases

    cases.extend(all_cases(options.data, options.seeds))
    # The workers are forked, so that they have the cases and the switches.
    with multiprocessing.get_context("fork").Pool(options.jobs) as pool:
        usual = pool.map(with_all_rules, range(len(cases)), chunksize=4)
        jobs = [
            (number, {place: (seen, loss) for place, (seen, loss, acted) in enumerate(usual) if number in acted})
            for number, rule in enumerate(RULES)
            if (options.only or "") in rule.words
        ]
        rows = pool.map(without_rule, jobs, chunksize=1)
    titles = ["Rule", "Cases in which it acts", "Tried without it", "The result changes", "Worse", "Better"]
    if not options.only:
        publish("rules.md", "rules", f"{markdown(titles, rows)}\n\nThere are {len(cases)} cases.")


if __name__ == "__main__":
    main()
