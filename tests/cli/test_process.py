"""The command as a process of its own: what it loads, and how it ends."""

import os
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "sirsheet"]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits and terminals")


def started(folder, *arguments, command=COMMAND, limit=None, stderr=subprocess.PIPE, **environment):
    def set_limit():
        import resource

        resource.setrlimit(getattr(resource, limit[0]), (limit[1], limit[1]))

    environment = {**os.environ, "PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1", **environment}
    options = {"cwd": folder, "env": environment, "preexec_fn": set_limit if limit else None}
    return subprocess.Popen([*command, *arguments], stdout=subprocess.PIPE, stderr=stderr, **options)


def finished(*arguments, **options):
    process = started(*arguments, **options)
    out, err = process.communicate()
    return process.returncode, out.decode(errors="replace"), err.decode(errors="replace")


@pytest.mark.parametrize("command", ["--help", "build", "table"])
def test_quick_commands_load_no_heavy_library(tmp_path, command):
    status, _, imports = finished(tmp_path, command, command=[sys.executable, "-X", "importtime", *COMMAND[1:]])
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert status == 0
    assert "typer" in loaded
    assert not loaded & {"pandas", "scipy", "matplotlib", "openpyxl"}


@pytest.mark.parametrize(("arguments", "said"), [("explain", "beta"), ("build --help", "dt")])
def test_a_console_without_greek_gets_the_letters_spelled_out(tmp_path, arguments, said):
    status, out, err = finished(tmp_path, *arguments.split(), PYTHONIOENCODING="cp1252")
    assert (status, err) == (0, "")
    assert said in out


def test_a_closed_pipe_is_no_error_to_report(tmp_path):
    with started(tmp_path, "table", "--dt", "0.001") as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""


@linux_only
def test_a_full_disk_keeps_the_old_file(tmp_path):
    (tmp_path / "a.xlsx").write_text("old")
    status, _, err = finished(
        tmp_path, "build", "--dt", "0.01", "-o", "a.xlsx", "--force", limit=("RLIMIT_FSIZE", 50_000)
    )
    assert (status, len(err.splitlines())) == (2, 1)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.xlsx", "old")]


@linux_only
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_the_old_file(tmp_path, stop):
    (tmp_path / "a.xlsx").write_text("old")
    # A test runner started in the background hands down an ignored SIGINT.
    listen = "import signal; signal.signal(2, signal.default_int_handler); import sirsheet.__main__"
    process = started(
        tmp_path, "build", "--dt", "0.0002", "-o", "a.xlsx", "--force", command=[sys.executable, "-c", listen]
    )
    while len(list(tmp_path.iterdir())) < 2 and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(stop)
    assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.xlsx", "old")]


@linux_only
@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("build --dt 1e-12", "smallest Δt that fits"),
        ("build --model msir --method rk4 --dt 0.0001", "smallest Δt that fits"),
        ("compare --dt 0.00005 --dt 0.00006 --dt 0.00007 --dt 0.00008", "the limit is 60,000,000"),
        ("build huge.toml", "larger than 1 MB"),
        ("build nested.toml", "nested"),
        ("sweep --vary beta=0:1000000:0.001", "1,000"),
        ("assign roster.csv", "2,000"),
        ("audit huge.toml", "200 MB"),
        ("audit swollen.xlsx", "1,000 MB"),
    ],
)
def test_limits_are_refused_within_a_memory_cap(tmp_path, arguments, said):
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(2_000_000_000)
    with zipfile.ZipFile(tmp_path / "swollen.xlsx", "w") as package:
        package.writestr("xl/workbook.xml", "<workbook/>")
        package.getinfo("xl/workbook.xml").file_size = 2_000_000_000  # as its directory will state
    (tmp_path / "roster.csv").write_text("id\n" + "".join(f"s{number}\n" for number in range(50_000)))
    (tmp_path / "nested.toml").write_text(f"[parameters]\nbeta = '{'(' * 400}1{')' * 400}'")
    status, out, err = finished(tmp_path, *arguments.split(), limit=("RLIMIT_AS", 700_000_000))
    assert status == 2
    assert said in out + err


@linux_only
@pytest.mark.parametrize("on_terminal", [True, False])
def test_progress_shows_on_a_terminal_only(tmp_path, on_terminal):
    impatient = [sys.executable, "-c", "import sirsheet.cli.console as c; c._PATIENCE = 0; import sirsheet.__main__"]
    reader, writer = os.openpty() if on_terminal else os.pipe()
    with started(tmp_path, "build", command=impatient, stderr=writer, TERM="xterm") as process:
        process.stdout.read()
    os.write(writer, b"end")
    assert (b"Computing steps" in os.read(reader, 100_000)) == on_terminal
    os.close(reader)
    os.close(writer)
