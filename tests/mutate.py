"""Run mutmut on a seeded sample of its mutants, and show those that no test notices.

`pyproject.toml` says which code is mutated and which tests run.
"""

import argparse
import random
import subprocess
import sys
from collections import Counter
from pathlib import Path

NOTICED = ("killed", "timeout", "segfault")


def mutmut(*arguments, **options):
    command = [Path(sys.executable).with_name("mutmut"), *arguments]
    finished = subprocess.run(command, text=True, **options)
    if finished.returncode:
        sys.exit(f"mutmut {arguments[0]} failed; its output above says why")
    return finished.stdout


def all_mutants():
    """Return the name of every mutant. The command of mutmut can list them only after a run."""
    from mutmut.mutation.file_mutation import mutate_file_contents
    from mutmut.utils.file_utils import walk_mutatable_files
    from mutmut.utils.format_utils import get_mutant_name

    return sorted(
        get_mutant_name(path, name)
        for path in walk_mutatable_files()
        for name in mutate_file_contents(str(path), path.read_text("utf-8")).mutant_names
    )


def report(sample):
    from mutmut.mutation.diff_apply import get_diff_for_mutant

    lines = mutmut("results", "--all=true", stdout=subprocess.PIPE).splitlines()
    outcomes = dict(line.strip().split(": ") for line in lines)
    for name in sorted(sample):
        if outcomes[name] not in NOTICED:
            print(f"{name}: {outcomes[name]}\n{get_diff_for_mutant(name)}\n")
    counts = Counter(outcomes[name] for name in sample)
    print(f"{len(sample)} of {len(outcomes)} mutants:", dict(counts.most_common()))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, default=100, help="how many mutants to try")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    if min(options.sample, options.workers) < 1:
        parser.error("--sample and --workers must be at least 1")
    names = all_mutants()
    random.Random(options.seed).shuffle(names)  # so that a larger sample contains a smaller one
    sample = names[: options.sample]
    mutmut("run", f"--max-children={options.workers}", *sample)
    report(sample)


if __name__ == "__main__":
    main()
