"""When the Green-Kubo conductivity does not hold. Each function returns a sentence, or ""."""

from ipi_npi.measurements.kit.measurement import Run
from ipi_npi.statistics.zero_frequency import Limit
from ipi_npi.store.manifest import Manifest

# In turns of the fastest vibration between two samples. The flux holds twice its frequency, which
# must not fold onto zero.
SAFE_TURNS = 0.55
_MOST_TURNS = 0.85


def no_fit(run: Run, limit: Limit) -> str:
    """The fit needs per-atom data, and enough samples of the flux."""
    if run.missing_per_atom:
        return f"There is no Green-Kubo conductivity: {run.missing_per_atom}."
    if not limit.frequencies:
        return "There is no Green-Kubo conductivity: there are too few samples."
    return ""


def folded(manifest: Manifest, turns: float) -> str:
    """The samples must be close enough that no vibration is folded onto zero frequency."""
    if turns >= _MOST_TURNS:
        return f"There is no Green-Kubo conductivity: {folding_in_words(manifest, turns)}"
    return ""


def folding_in_words(manifest: Manifest, turns: float) -> str:
    """Say what is wrong with samples that are too far apart, and which stride would do."""
    stride = max(1, int(manifest.schedule.sample_stride * SAFE_TURNS / turns))
    return (
        f"samples this far apart fold fast vibrations into it. Take a <sample_stride> of {stride}."
    )
