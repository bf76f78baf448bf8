"""The results that the paper's application is compared with."""

from dynsel.jobs.setup import Setup
from dynsel.results.methods import DID
from dynsel.study.specifications import departures


def evidence_files(setup: Setup, did: str, splits: str, **always: str) -> dict[str, str]:
    """The effects count only with the natality file, and the splits only as the paper has them."""
    files = dict(always)
    if "natality" in setup.study.sources:
        files |= {name: did.format(controls=name) for name in DID}
        if not departures(setup.config):
            files["splits"] = splits
    return {name: str(path) for name, path in files.items()}
