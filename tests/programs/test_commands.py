"""Real commands under a real shell."""

import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from tlpipe.programs import receipts
from tlpipe.programs.commands import Command, RunError

OUTPUT = Path("out.nc")
START = {"start": lambda path: path.write_text("the start")}
COPIES = [
    "cp {start} {output}",
    "cp '{start}' \"{output}\"",
    "cat > nml <<EOF\nini='{start}'\nEOF\ncp \"$(cut -d\\' -f2 nml)\" {output}",
    "cat > copy.sh <<'EOF'\ncp {start} {output}\nEOF\nsh copy.sh",
    "# don't edit\ncp {start} {output}",
    'cp "$(realpath {start})" {output}',
    "sh -c 'cp {start} {output}'",
    'cp "$(find {here} -name start.nc)" {output}',
    "cd {here}/..; test -f a.nc; cp {start} {output}",
    "start=it; test ${start}\\{start} = 'it{'start}; ln -s {start} {output}",
    "test $(dirname {start} | grep -c ^{here}/) = 1; cp {start} {output}",
]


@pytest.mark.parametrize("folder", ["plain", 'it\'s "a" $(touch MARK) `b` *;&\\é'])
def test_a_path_is_only_text_wherever_it_stands(tmp_path, monkeypatch, folder):
    (tmp_path / folder).mkdir()
    monkeypatch.chdir(folder)
    for line in COPIES:
        Command(line).run(START, Path.stat, OUTPUT)
        assert OUTPUT.read_text() == "the start", line
    assert not list(tmp_path.rglob("MARK"))


def test_a_command_gets_its_numbers_and_stops_at_its_first_failure():
    line = "echo $OMP_NUM_THREADS {threads} {tasks} {length} {other} > {output}"
    Command(line, length=360.0, threads=3, tasks=2).run({}, Path.stat, OUTPUT)
    assert OUTPUT.read_text() == "3 3 2 360 {other}\n"
    with pytest.raises(RunError, match=r"(?s)status 1.*\n    99$"):
        Command("seq 99; false | cat; echo > {output}").run({}, Path.stat, OUTPUT)


@pytest.mark.parametrize(
    ("line", "is_result"),
    [
        *((f"kill -{name} $$", False) for name in ["HUP", "USR2", "TERM", "KILL", "XCPU", "ALRM"]),
        ("sh -c 'kill -USR1 $$'; true", False),
        ("timeout 0.01 sleep 5", False),
        ("echo 'EXIT STRING: Killed (signal 9)'; exit 9", False),
        ("no_such_program", False),
        ("ulimit -c 0; kill -SEGV $$", True),
        ("ulimit -c 0; sh -c 'kill -FPE $$'; true", True),
        ("exit 9", True),
        ("exit 255", True),
    ],
)
def test_only_a_failure_of_the_model_itself_can_be_a_result(line, is_result):
    def run():
        Command(line).run({}, Path.stat, OUTPUT, on_failure=lambda _: OUTPUT.write_text("failed"))

    if is_result:
        run()
    else:
        with pytest.raises(RunError, match="could not start or was stopped from outside"):
            run()
    assert OUTPUT.exists() == is_result


# One process stays in the command's group, and `timeout` puts the other in a group of its own.
SLEEPERS = (
    "sleep 100 & echo $! > {here}/pids; "
    "timeout 100 sh -c 'echo $$ >> {here}/pids; sleep 99; touch {here}/woke'"
)


def sleepers():
    return Path("pids").read_text().split() if Path("pids").exists() else []


def are_gone(pids):
    running = {p.pid for p in psutil.process_iter(["status"]) if p.info["status"] != "zombie"}
    return len(pids) == 2 and running.isdisjoint(map(int, pids))


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_command_that_outlasts_its_runtime_is_ended_whole_and_is_no_result():
    with pytest.raises(RunError, match=r"was ended after .* min. Raise `runtime`"):
        Command(SLEEPERS, seconds=2).run({}, Path.stat, OUTPUT, on_failure=print)
    assert are_gone(sleepers()) and not Path("woke").exists()


def test_a_command_dies_with_a_job_that_is_killed():
    code = (
        "import sys, pathlib; from tlpipe.programs.commands import Command; "
        "Command(sys.argv[1]).run({}, print, pathlib.Path('out.nc'))"
    )
    with subprocess.Popen([sys.executable, "-c", code, SLEEPERS]) as job:
        wait_for(lambda: len(sleepers()) == 2)
        job.kill()
    wait_for(lambda: are_gone(sleepers()))


def test_no_two_attempts_share_a_path():
    for _ in range(2):
        with pytest.raises(RunError, match="wrote nothing"):
            Command("echo {output} >> {here}/paths").run({}, Path.stat, OUTPUT)
    first, second = map(Path, Path("paths").read_text().split())
    assert second.parent.is_dir() and not first.parent.exists()


def test_an_output_that_is_set_aside_comes_back_unless_it_is_forgotten():
    command = Command("echo >> {here}/launches; cp {start} {output}")
    for before, launches in (print, 1), (receipts.set_aside, 1), (receipts.forget, 2):
        before(OUTPUT)
        OUTPUT.unlink(missing_ok=True)  # as Snakemake does
        command.run(START, Path.stat, OUTPUT)
        assert (OUTPUT.read_text(), len(Path("launches").read_text())) == ("the start", launches)
