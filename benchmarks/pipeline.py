"""Time and peak memory of the application's DAG, also with a natality file of the real size."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
import psutil

from dynsel.replication.bailey.downloads import FILES
from dynsel.replication.standin.layouts import write_standin
from dynsel.runtime.synthetic import SYNTHETIC

from application import history, scipy_seconds, standin_panel

SNAKEFILE = Path(__file__).resolve().parents[1] / "Snakefile"
BARE = [sys.executable, "-m", "snakemake", "--cores", "2"]
START = [*BARE, "--snakefile", str(SNAKEFILE)]
SNAKEMAKE = [*START, "--config", "replications=0"]
LATER_RUNS = {
    "nothing changed": SNAKEMAKE,
    "sensitivity": [*START, "sensitivity"],
    "another kappa": [*SNAKEMAKE, "kappa=0.25"],
}
REAL_ROWS, REAL_COLUMNS = 595_244, 97


def measure(command: list[str], folder: Path) -> tuple[float, float]:
    """Seconds, and the peak in GB of the resident memory of all the processes together."""
    folder.mkdir(exist_ok=True)
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.02)
    if process.returncode:
        sys.exit(f"This failed: {' '.join(command)}")
    return time.perf_counter() - started, peak / 1e9


def start_up_seconds(folder: Path) -> float:
    """What Snakemake takes to find that a workflow of one rule has nothing to do."""
    folder.mkdir()
    (folder / "Snakefile").write_text('rule only:\n    output: touch("done")\n')
    measure(BARE, folder)
    return measure(BARE, folder)[0]


def write_full_size(folder: Path, download: Path) -> Path:
    """Zip the stand-in files, with the natality file padded by doubles to the real shape."""
    paths = {role: folder / name for role, name in FILES.items()}
    write_standin(paths)
    rows = pd.read_stata(paths["natality"], convert_categoricals=False)
    earlier = rows.head(REAL_ROWS - len(rows)).assign(YEAR=lambda table: table["YEAR"] - 15)
    rows = pd.concat([earlier, rows], ignore_index=True)
    filler = np.random.default_rng(0).integers(1000, size=(REAL_ROWS, REAL_COLUMNS - rows.shape[1]))
    padded = rows.join(pd.DataFrame(filler.astype(float)).add_prefix("V"))
    padded.to_stata(paths["natality"], write_index=False, version=118, data_label=SYNTHETIC)
    download.parent.mkdir(parents=True)
    with ZipFile(download, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for path in paths.values():
            archive.write(path, path.name)
    return paths["natality"]


def main() -> None:
    baseline = scipy_seconds(history(standin_panel()))
    with TemporaryDirectory() as name:
        folder = Path(name)
        natality = write_full_size(folder, folder / "full/data/raw/download.zip")
        whole = [sys.executable, "-c", "import sys, pandas; pandas.read_stata(sys.argv[1])"]
        _, plain_peak = measure([*whole, str(natality)], folder)
        print(f"Baselines: SciPy pdist {baseline:.2f} s; pandas.read_stata {plain_peak:.2f} GB")
        measure(SNAKEMAKE, folder / "warm-up")  # compiles
        for label, run in [("stand-in", "standin"), ("595,244 x 97 natality, zipped", "full")]:
            taken, peak = measure(SNAKEMAKE, folder / run)
            print(
                f"{label}: {taken:.0f} s ({taken / baseline:.1f}x pdist), "
                f"{peak:.2f} GB ({peak / plain_peak:.2f}x read_stata)"
            )
        print(f"Baseline: one rule, with nothing to do {start_up_seconds(folder / 'bare'):.1f} s")
        for label, command in LATER_RUNS.items():
            taken, peak = measure(command, folder / "standin")
            print(f"then {label}: {taken:.1f} s ({taken / baseline:.2f}x pdist), {peak:.2f} GB")


if __name__ == "__main__":
    main()
