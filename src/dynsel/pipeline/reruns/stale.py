"""Remove the results that an earlier run wrote, and that this run no longer makes.

A record holds the checksum of each file that was written. A file is removed only if it still has
that checksum, so that a user's own files and edits stay.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from dynsel.errors import listing, warn
from dynsel.runtime.atomic import checksum, together, write_text


@contextmanager
def replacing_run(
    out: Path, command: str, possible: Iterable[str], inputs: Sequence[Path]
) -> Iterator[Path]:
    """Yield a scratch folder, whose files then replace those that `command` last wrote in `out`.

    `possible` are all the paths within `out` that it can write. The `inputs` are never touched.
    """
    record = f".written-by-{command}.txt"
    present = [name for name in possible if (out / name).is_file()]
    stale = _unchanged(out, present, _read(out / record))
    with together(out, keep=inputs, stale=stale) as folder:
        yield folder
        files = (file for file in folder.rglob("*") if file.is_file())
        written = {file.relative_to(folder).as_posix(): checksum(file) for file in files}
        _write(written, folder / record)
    for subfolder in {(out / name).parent for name in stale} - {out}:
        with suppress(OSError):  # it is not empty
            subfolder.rmdir()
    left = [out / name for name in present if name not in stale and name not in written]
    unknown = [path for path in left if not any(map(path.samefile, inputs))]
    warn(*_kept_files_warning(unknown))


def note_written(record: Path, files: Iterable[Path], since: float) -> None:
    """Record the checksum of each file that the record lacks, or that was written `since` then."""
    noted = _read(record)
    for file in filter(Path.is_file, files):
        if file.as_posix() not in noted or file.stat().st_mtime >= since:
            noted[file.as_posix()] = checksum(file)
    if noted:
        _write(noted, record)


def remove_unwanted(record: Path, wanted: Collection[Path]) -> Iterator[str]:
    """Remove the recorded files that are not `wanted`, and yield the lines that say so."""
    noted = _read(record)
    others = [name for name in noted if Path(name) not in wanted and Path(name).is_file()]
    removed = _unchanged(Path(), others, noted)
    for name in removed:
        Path(name).unlink()
    _write({name: value for name, value in noted.items() if Path(name) in wanted}, record)
    if removed:
        yield f"Removed what the config no longer asks for: {listing(removed)}."
    for text in _kept_files_warning(set(others) - set(removed)):
        yield f"Warning: {text}"


def _kept_files_warning(files: Collection[Path | str]) -> Iterator[str]:
    """Yield a warning that these files were left in place, if there are any."""
    if files:
        yield (
            f"These files are not of this run: {listing(sorted(map(str, files)), limit=30)}. They "
            "stay, since they may be your own work. If they are old results, delete them."
        )


def _unchanged(folder: Path, names: Iterable[str], noted: Mapping[str, str]) -> list[str]:
    """List the files that still have the checksum that was noted for them."""
    return [name for name in names if name in noted and checksum(folder / name) == noted[name]]


def _read(record: Path) -> dict[str, str]:
    """Read a record's checksums, by file. A missing record is empty."""
    text = record.read_text(encoding="utf-8", errors="replace") if record.is_file() else ""
    lines = [line.partition("  ") for line in text.splitlines()]
    return {name: value for value, _, name in lines}


def _write(noted: Mapping[str, str], record: Path) -> None:
    """Write a record, in the format of sha256sum."""
    write_text("".join(f"{noted[name]}  {name}\n" for name in sorted(noted)), record)
