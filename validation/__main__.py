"""python -m validation [FOLDER]: runs every check, resuming in FOLDER, and renews docs/validation.md."""

import sys
from pathlib import Path

from ipi_npi.measurements.kit.plotting import to_png
from validation.checks import CHECKS
from validation.common import ROOT, replace_block


def main():
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/validation").resolve()
    rows, failed = ["| Check | Measured | Reference | Result |", "|---|---|---|---|"], 0
    for name, check in CHECKS.items():
        outcome = check(folder / name, quick=False)
        for finding in outcome.findings:
            verdict = {True: "pass", False: "**fail**", None: "measured"}[finding.passed]
            rows.append(f"| {finding.what} | {finding.measured} | {finding.reference} | {verdict} |")
            failed += finding.passed is False
            print(rows[-1], flush=True)
        if outcome.figure:
            (ROOT / "docs" / "figures" / f"{name}.png").write_bytes(to_png(outcome.figure, dpi=100))
    replace_block(ROOT / "docs" / "validation.md", "table", rows)
    return f"{failed} checks failed" if failed else 0


if __name__ == "__main__":
    sys.exit(main())
