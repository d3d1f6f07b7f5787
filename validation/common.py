"""What the checks share. Each takes a folder to work in and whether to be quick, and returns an Outcome."""

import functools
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ipi_npi import api
from ipi_npi.execution.driver import Options
from ipi_npi.execution.launch import KeeperPool
from ipi_npi.inputs.plan import make_plan
from ipi_npi.statistics.formatting import with_error
from ipi_npi.store.folder import RunFolder

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
STANDARD_ERRORS = 4
# The largest of many points in time, each with few branches behind its error.
STANDARD_ERRORS_OVER_TIME = 5


@dataclass
class Finding:
    what: str
    measured: str
    reference: str
    passed: bool | None  # None for a measurement that has no target


@dataclass
class Outcome:
    findings: list[Finding]
    figure: object = None


def estimate(values):
    return {"mean": np.mean(values), "sem": np.std(values, ddof=1) / np.sqrt(len(values))}


def ratio(first, second):
    """Of two independent estimates."""
    mean = first["mean"] / second["mean"]
    return {
        "mean": mean,
        "sem": abs(mean) * np.hypot(*(item["sem"] / item["mean"] for item in (first, second))),
    }


def agreement(what, measured, exact, unit, scale=1.0, errors=STANDARD_ERRORS, relative=0.0):
    """Passes within `errors` standard errors or a `relative` share, if that would show a lost factor of 2."""
    mean, sem = measured["mean"] / scale, measured["sem"] / scale
    tolerance = max(errors * sem, relative * abs(exact))
    passed = abs(mean - exact) <= tolerance < abs(exact) / 2
    return Finding(
        what,
        with_error({"mean": mean, "sem": sem}, unit),
        f"{exact:.4g} {unit}".strip(),
        bool(passed),
    )


def agreement_over_time(what, mean, sem, exact):
    worst = abs((mean - exact) / sem).max()
    sharp = STANDARD_ERRORS_OVER_TIME * sem.max() < abs(exact).max() / 2
    measured = f"at most {worst:.1f} standard errors apart; one is {sem.mean() / abs(exact).max():.1%} of the peak"
    return Finding(
        what,
        measured,
        f"below {STANDARD_ERRORS_OVER_TIME}",
        bool(worst < STANDARD_ERRORS_OVER_TIME and sharp),
    )


def variant(example, folder, nbeads=None, **texts):
    """A copy of an example in which the first of each named tag has another text."""
    tree = ET.parse(EXAMPLES / example)
    for file in tree.iter("file"):
        file.text = str((EXAMPLES / example).parent / file.text)
    if nbeads:
        tree.find(".//initialize").set("nbeads", str(nbeads))
    for tag, text in texts.items():
        (tree.findall(f".//dnemd/{tag}") or tree.findall(f".//{tag}"))[0].text = str(text)
    folder.mkdir(parents=True, exist_ok=True)
    tree.write(folder / "input.xml")
    return folder / "input.xml"


def edit(path, old, new):
    assert old in path.read_text(), f"{old!r} is not in {path}"
    path.write_text(path.read_text().replace(old, new))
    return path


def replace_block(page, name, lines):
    """Renew what stands between <!-- name --> and <!-- end --> in a page of the docs."""
    before, marker, rest = page.read_text().partition(f"<!-- {name} -->\n")
    page.write_text(before + marker + "\n".join(lines) + "\n" + rest[rest.index("<!-- end -->") :])


@functools.cache
def _keepers():
    return KeeperPool()


def run(path, workers=None):
    """As ipi_npi.run, but without figures, and with processes that serve one run after another."""
    folder = RunFolder(path.with_name(f"{path.stem}-run"))
    plan = make_plan(path, earlier=folder.manifest() if folder.exists() else None)
    tally = api.execute(folder, plan, Options(workers or api.cores_at_hand(), _keepers()))
    assert not tally.failures, tally.failures
    return api.load(folder.path, write=False)
