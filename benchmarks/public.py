"""Where the public panels are."""

import os
from pathlib import Path


def public_path(name: str) -> Path:
    folder = os.environ.get("DYNSEL_TEST_DATA")
    if not folder or not Path(folder, name).is_file():
        raise SystemExit(
            f"Error: This needs the public panel {name}. Set DYNSEL_TEST_DATA to the folder that "
            "has it. docs/data.md says where to get it."
        )
    return Path(folder, name).resolve()
