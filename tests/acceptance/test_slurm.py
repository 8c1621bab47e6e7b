"""scripts/job.slurm, with mocks of Slurm's commands that answer as those of Slurm 22.05 do."""

import os
import signal
import subprocess
import time

import pytest

from phanes_tools import runner
from processes import descendants, ranks_below

SQUEUE = """case ${*: -1} in
  %L) echo 1-00:00:00 ;; %l) echo 2-00:00:00 ;; %f) echo "${FEATURES:-(null)}" ;; %h) echo "${SHARED:-OK}" ;;
  %W | %k) echo '(null)' ;; StdOut: | StdErr:) echo "${LOG:-$PWD/slurm-7.out}" ;;
esac"""
JOB = {"SLURM_JOB_ID": "7", "SLURM_JOB_NUM_NODES": "4", "SLURM_JOB_PARTITION": "main", "SLURM_JOB_NAME": "phanes"}
ALWAYS = {"--nodes=4", "--partition=main", "--job-name=phanes", "--time=2-00:00:00"}
ARGUMENTS = ["my run.yaml", "--set", "output.directory=$(a) *"]


@pytest.fixture
def submit(tmp_path):
    def start(launcher, **variables):
        mocks = {"squeue": SQUEUE, "scontrol": 'echo "${MAIL_LINE:-}"', "sbatch": 'printf "%s\\n" "$@" >next'}
        for name, body in {**mocks, "srun": launcher}.items():
            (tmp_path / name).write_text(f"#!/usr/bin/env bash\n{body}\n")
            (tmp_path / name).chmod(0o755)
        own = {name: value for name, value in runner.environment().items() if not name.startswith("SLURM_")}
        own.update(JOB, PATH=f"{tmp_path}:{own['PATH']}", PHANES=str(runner.PROGRAM), PHANES_LAUNCHER="srun")
        script = ["bash", runner.ROOT / "scripts/job.slurm", *ARGUMENTS]
        return subprocess.Popen(script, cwd=tmp_path, env={**own, **variables}, start_new_session=True)

    return start


@pytest.mark.parametrize(
    "variables, options",
    [
        ({"SLURM_TASKS_PER_NODE": "128(x4)", "SHARED": "NO"}, {"--exclusive"}),
        ({"SLURM_NTASKS": "8", "SLURM_NTASKS_PER_NODE": "2"}, {"--ntasks=8", "--ntasks-per-node=2"}),
        ({"SLURM_CPUS_PER_TASK": "16", "SLURM_MEM_PER_CPU": "900"}, {"--cpus-per-task=16", "--mem-per-cpu=900"}),
        ({"FEATURES": "[a|b]&c", "SLURM_JOB_RESERVATION": "r"}, {"--constraint=[a|b]&c", "--reservation=r"}),
        ({"LOG": "/my logs/%j $x"}, {"--output=/my logs/%j $x", "--error=/my logs/%j $x"}),
        ({"MAIL_LINE": "MailUser=me MailType=END,FAIL"}, {"--mail-user=me", "--mail-type=END,FAIL"}),
    ],
)
def test_the_next_job_asks_for_the_same(submit, tmp_path, variables, options):
    assert submit("exit 3", **variables).wait() == 0
    words = (tmp_path / "next").read_text().splitlines()
    assert set(words[:-4]) == ALWAYS | options and words[-3:] == ARGUMENTS


@pytest.mark.parametrize("status", [0, 1, 2, 137])
def test_only_a_run_that_stopped_for_a_checkpoint_goes_on(submit, tmp_path, status):
    assert submit(f"exit {status}").wait() == status
    assert not (tmp_path / "next").exists()


def test_a_signalled_run_goes_on_though_its_launcher_returns_0(submit, tmp_path):
    job = submit("trap 'exit 0' USR1; sleep 0.2; kill -USR1 $PPID; while true; do sleep 0.05; done")
    assert job.wait(20) == 0 and (tmp_path / "next").exists()


def test_srun_is_told_what_it_does_not_inherit(submit, tmp_path):
    launcher = "echo $SLURM_NTASKS $SRUN_CPUS_PER_TASK $OMP_NUM_THREADS $SLURM_KILL_BAD_EXIT >seen"
    job = submit(launcher, SLURM_TASKS_PER_NODE="8(x3),4", SLURM_CPUS_PER_TASK="16", SLURM_KILL_BAD_EXIT="1")
    assert job.wait() == 0
    assert (tmp_path / "seen").read_text().split() == ["28", "16", "16", "0"]


def test_scancel_leaves_a_checkpoint_however_long_the_step(submit, tmp_path):
    (tmp_path / "my run.yaml").write_text((runner.PARAMS / "first_stars.yaml").read_text().replace("128", "48"))
    job = submit("", PHANES_LAUNCHER=" ".join(runner.mpirun(2)))
    while job.poll() is None and not list(tmp_path.glob("*/history.csv")):
        time.sleep(0.02)
    ranks = ranks_below(job.pid)
    assert len(ranks) == 2
    for rank in ranks:  # this makes the step outlast the two seconds that mpirun would grant
        os.kill(rank, signal.SIGSTOP)
    for process in [job.pid, *descendants(job.pid)]:
        os.kill(process, signal.SIGTERM)
    time.sleep(3)
    for rank in ranks:
        os.kill(rank, signal.SIGCONT)
    assert job.wait() == 3
    assert list(tmp_path.glob("*/checkpoint*.h5")) and not (tmp_path / "next").exists()
