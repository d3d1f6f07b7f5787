"""run.json as typed records."""

import json

from helpers import DATA

from ipi_npi.store.manifest import Manifest


def test_a_stored_manifest_is_written_back_as_it_was():
    stored = json.loads((DATA / "stopped-tuned/input-run/run.json").read_text())
    manifest = Manifest.from_json(stored)
    assert manifest.baths[1].name == "cold"
    assert manifest.legend("correlations", dict)[0]["each"] is True

    # Only the keys that the format has gained since are new, and they hold their defaults.
    written = manifest.to_json()
    assert stored.pop("geometry").items() <= written.pop("geometry").items()
    for old, new in zip(stored.pop("baths"), written.pop("baths"), strict=True):
        assert new == {**old, "memory_fs": 0.0, "variation": "", "settles_ps": 0.0}
    assert written == {**stored, "kinds": "", "mistakes": 0}
