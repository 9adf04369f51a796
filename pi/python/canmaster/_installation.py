"""Where the library and the programs are."""

from pathlib import Path


def _beside(line: int, name: str) -> str:
    """`cmake --install` notes their folders. Otherwise the bare name leaves the search to the system."""
    note = Path(__file__).resolve().with_name("installed_beside.txt")
    if note.exists():
        path = note.parent / note.read_text(encoding="utf-8").splitlines()[line] / name
        if path.exists():
            return str(path)
    return name


def library_path() -> str:
    return _beside(0, "libcanmaster.so.1")


def program_path(name: str) -> str:
    return _beside(1, name)
