"""List the source and the credit of each real data set, from the descriptions that stand beside the data."""

import json
import sys
from pathlib import Path

from benchmarks.report import markdown, publish


def main() -> None:
    folder = Path(sys.argv[1] if sys.argv[1:] else "../shared/data")
    for part in ("known", "more", "sizes"):
        truths = json.loads((folder / part / "truth.json").read_text(encoding="utf-8"))
        rows = [[f"`{name}`", truth["source"], truth["credit"]] for name, truth in truths.items()]
        publish("sets.md", part, markdown(["Set", "Source", "Credit"], rows))


if __name__ == "__main__":
    main()
