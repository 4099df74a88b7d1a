"""Packs files and folders as QGIS's "Install from ZIP" wants them: make_zip.py ZIP PATH..."""

import sys
import zipfile
from pathlib import Path


def main(archive: Path, paths: list[Path]) -> None:
    files = [file for path in paths for file in ([path] if path.is_file() else path.rglob("*"))]
    archive.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as packed:
        for file in sorted(files):
            if file.is_file() and not any(
                part.startswith((".", "__pycache__")) for part in file.parts
            ):
                packed.write(file, f"aquikrig/{file.as_posix()}")
    print(f"Wrote {archive}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(path) for path in sys.argv[2:]])
