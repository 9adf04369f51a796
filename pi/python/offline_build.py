"""A build backend (PEP 517) that needs nothing installed, so that pip works on a machine without a network."""

import base64
import hashlib
import io
import tarfile
import tomllib
import zipfile
from pathlib import Path

PROJECT = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
RELEASE = "{name}-{version}".format_map(PROJECT)
METADATA = ("Metadata-Version: 2.1\nName: {name}\nVersion: {version}\nSummary: {description}\n"
            "Requires-Python: {requires-python}\n").format_map(PROJECT).encode()
WHEEL = b"Wheel-Version: 1.0\nGenerator: offline_build\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def _files(*patterns: str) -> dict[str, bytes]:
    paths = (path for pattern in ("canmaster/*.py", "canmaster/py.typed", *patterns) for path in Path().glob(pattern))
    return {str(path): path.read_bytes() for path in sorted(paths)}


def _record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    info = f"{RELEASE}.dist-info"
    files = {**_files(), f"{info}/METADATA": METADATA, f"{info}/WHEEL": WHEEL}
    files[f"{info}/RECORD"] = ("".join(map(_record_line, files, files.values())) + f"{info}/RECORD,,\n").encode()
    path = Path(wheel_directory, f"{RELEASE}-py3-none-any.whl")
    with zipfile.ZipFile(path, "w") as wheel:
        for name, content in files.items():
            wheel.writestr(name, content)
    return path.name


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    path = Path(sdist_directory, f"{RELEASE}.tar.gz")
    with tarfile.open(path, "w:gz") as archive:
        for name, content in {**_files("pyproject.toml", "offline_build.py"), "PKG-INFO": METADATA}.items():
            member = tarfile.TarInfo(f"{RELEASE}/{name}")
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return path.name
