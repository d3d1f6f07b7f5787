"""python -m validation [FOLDER [CHECK ...]]: runs the checks, resuming in FOLDER, and renews docs/validation.md."""

import sys
from pathlib import Path

from ipi_npi.measurements.kit.plotting import to_png
from validation.checks import CHECKS
from validation.common import ROOT, replace_block

VERDICTS = {True: "pass", False: "**fail**", None: "measured"}


def main():
    folder, failed = Path(sys.argv[1] if len(sys.argv) > 1 else "runs/validation").resolve(), 0
    if unknown := set(sys.argv[2:]) - CHECKS.keys():
        return f"there is no check {min(unknown)!r}; there are {', '.join(CHECKS)}"
    for name in sys.argv[2:] or CHECKS:
        outcome, rows = CHECKS[name](folder / name, quick=False), []
        for finding in outcome.findings:
            rows.append(
                f"| {finding.what} | {finding.measured} | {finding.reference} | {VERDICTS[finding.passed]} |"
            )
            failed += finding.passed is False
            print(rows[-1], flush=True)
        if outcome.figure:
            (ROOT / "docs" / "figures" / f"{name}.png").write_bytes(to_png(outcome.figure, dpi=100))
        header = ["| Check | Measured | Reference | Result |", "|---|---|---|---|"]
        replace_block(ROOT / "docs" / "validation.md", name, header + rows)
    return f"{failed} checks failed" if failed else 0


if __name__ == "__main__":
    sys.exit(main())
