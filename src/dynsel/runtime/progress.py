"""A progress bar, which shows only on a terminal and leaves nothing behind."""

from tqdm import tqdm

_LOOK = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"


def progress_bar(label: str, steps: int, wanted: bool) -> tqdm:
    off = None if wanted else True  # None asks whether standard error is a terminal
    return tqdm(desc=label, total=steps, disable=off, leave=False, bar_format=_LOOK)
