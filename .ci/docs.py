"""Runs the examples in the README and docs/: each `sirsheet` line of a sh block, and each python block.

A page's examples run in order, in an empty folder that has a copy of examples/. A toml block that starts
with "# NAME.toml" is saved under that name. A line that ends in "# exits with N" must do so.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def examples(page: Path, folder: Path) -> Iterator[tuple[list[str], int]]:
    for language, text in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S):
        if language == "toml" and (name := re.match(r"# (\S+\.toml)\n", text)):
            (folder / name[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            yield [sys.executable, "-c", text], 0
        elif language == "sh":
            for line in re.findall(r"^sirsheet .*", text, re.M):
                status = re.search(r"# exits with (\d)", line)
                yield [sys.executable, "-m", *shlex.split(line, comments=True)], int(status[1]) if status else 0


def failures(page: Path) -> list[str]:
    found, count = [], 0
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "examples", Path(folder) / "examples")
        for command, status in examples(page, Path(folder)):
            ended = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            count += 1
            if ended.returncode != status:
                found.append(f"{page.name}: {' '.join(command[2:])} ended with {ended.returncode}\n{ended.stderr}")
    print(f"{page.name}: {count - len(found)} of {count} examples ran", flush=True)
    return found


if __name__ == "__main__":
    pages = [Path(name) for name in sys.argv[1:]] or [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    with ThreadPoolExecutor(2) as pool:
        problems = [problem for found in pool.map(failures, pages) for problem in found]
    sys.exit("\n".join(problems) or None)
