"""Follows a page of the manual as its reader would, block by block, in the current folder."""

import contextlib
import io
import re
import subprocess
from pathlib import Path

import numpy as np

from validation.common import ROOT, STANDARD_ERRORS

DOCS = ROOT / "docs"
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# Such as "4.31 ± 0.13 nW". Another sample may have another prefix.
NUMBER = r"(-?[\d.]+(?:e[-+]\d+)?)"
ESTIMATE = re.compile(rf"{NUMBER} ± {NUMBER} ?([pnµmkMG](?=W))?")
PREFIXES = {"p": 1e-12, "n": 1e-9, "µ": 1e-6, "m": 1e-3, "": 1, "k": 1e3, "M": 1e6, "G": 1e9}


def pages_under(heading):
    """Return the names of the pages that the front page lists under a heading."""
    section = (DOCS / "index.md").read_text().split(f"## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"\]\(([\w-]+\.md)\)", section)


def blocks_of(page):
    """Return the language and the text of each fenced block."""
    return BLOCK.findall((DOCS / page).read_text())


def follow(blocks):
    """Run commands and Python. Shown text must be in the last output, and XML in some input."""
    variables = {}
    printed = ""
    for language, text in blocks:
        if language == "bash":
            printed = run_commands(text)
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(text, variables)
            printed = output.getvalue()
        elif language == "text":
            assert_is_shown(text, printed)
        else:
            assert language == "xml", f"nothing tests a block of {language!r}"
            inputs = [without_spaces(path.read_text()) for path in Path().rglob("*.xml")]
            assert any(without_spaces(text) in written for written in inputs), text


def run_commands(text):
    done = subprocess.run(["bash", "-e", "-c", text], capture_output=True, text=True)
    assert done.returncode == 0, text + done.stdout + done.stderr
    return done.stdout


def without_spaces(text):
    return "".join(text.split())


def assert_is_shown(shown, printed):
    """Each shown line must begin a printed one, in order. Three dots stand for any text."""
    remaining = iter(printed.splitlines())
    for line in shown.splitlines():
        pattern = re.escape(_without_estimates(line)).replace(re.escape("..."), ".*")
        matching = (real for real in remaining if re.match(pattern, _without_estimates(real)))
        real = next(matching, None)
        assert real is not None, f"{line!r} is not in\n{printed}"
        for (mean, error), (real_mean, real_error) in zip(
            _estimates(line), _estimates(real), strict=False
        ):
            tolerance = STANDARD_ERRORS * np.hypot(error, real_error)
            assert abs(mean - real_mean) <= tolerance, f"{line!r} differs from {real!r}"


def _without_estimates(line):
    return " ".join(ESTIMATE.sub("# ", line).split())


def _estimates(line):
    found = []
    for mean, error, prefix in ESTIMATE.findall(line):
        factor = PREFIXES[prefix]
        found.append((float(mean) * factor, float(error) * factor))
    return found
