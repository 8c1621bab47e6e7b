#!/usr/bin/env bash
# Runs a parameter file under Slurm, and submits itself again until the run is finished:
#     sbatch --ntasks=128 --time=24:00:00 scripts/job.slurm FILE [--set key=value]...
#SBATCH --job-name=phanes
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

# Load your site's modules here.

phanes=${PHANES:-build/phanes}
read -ra launcher <<<"${PHANES_LAUNCHER:-mpirun --bind-to none}"
export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}

about_job() { squeue --noheader --jobs "$SLURM_JOB_ID" "$@"; }

# From [[days-]hours:]minutes:seconds.
in_seconds() {
  local days=0 total=0 part
  [[ $1 == *-* ]] && days=${1%%-*}
  for part in $(tr ':' ' ' <<<"${1##*-}"); do total=$((60 * total + 10#$part)); done
  echo $((86400 * days + total))
}

limit=()
left=$(about_job --format %L)
[[ $left == [0-9]* ]] && limit=(--set "checkpoint.wall_time=$(($(in_seconds "$left") * 49 / 50 - 5)) s")

# Without --ntasks, srun would start one rank a node. This adds up a list such as 128(x3),64, as mpirun does.
tasks=${SLURM_NTASKS:-$(($(sed 's/(x/*(/g; s/,/+/g' <<<"${SLURM_TASKS_PER_NODE:-1}")))}

# Some versions of srun do not inherit --cpus-per-task. KillOnBadExit would turn status 3 into a signal, so in its place
# the other ranks are killed a minute after one has ended.
for_srun=(SLURM_NTASKS="$tasks" SRUN_CPUS_PER_TASK="$OMP_NUM_THREADS" SLURM_KILL_BAD_EXIT=0 SLURM_WAIT=60)

# scancel and preemption send SIGTERM to every process. A launcher that saw it would kill the ranks before their
# checkpoint, and it installs its own handler, so the signal must be blocked and not just ignored.
block_term=(env --block-signal=TERM)
if "${block_term[@]}" true 2>/dev/null; then # and likewise for Open MPI 4's daemons on the other nodes
  export OMPI_MCA_orte_launch_agent=${OMPI_MCA_orte_launch_agent:-${block_term[*]} orted}
else # coreutils before 8.31
  block_term=(perl -MPOSIX -e 'sigprocmask(SIG_BLOCK, POSIX::SigSet->new(SIGTERM)); exec @ARGV' --)
fi

env "${for_srun[@]}" "${block_term[@]}" "${launcher[@]}" "$phanes" run --resume "${limit[@]}" "$@" &
run=$!
cancelled=false signalled=false
trap 'signalled=true; kill -USR1 "$run"' USR1
trap 'cancelled=true signalled=true; kill -USR1 "$run"' TERM INT
until ! kill -0 "$run" 2>/dev/null; do wait "$run"; done
wait "$run"
status=$?
# MPICH's launcher may return 0 once it has passed a signal on. If the run did finish, the next job ends at once.
if ((status == 0)) && $signalled; then status=3; fi
if ((status != 3)) || $cancelled; then exit "$status"; fi

again=()
keep() { [[ $2 =~ ^(|\(null\)|N/A)$ ]] || again+=("--$1=$2"); }
for pair in nodes:JOB_NUM_NODES ntasks:NTASKS ntasks-per-node:NTASKS_PER_NODE ntasks-per-socket:NTASKS_PER_SOCKET \
  ntasks-per-core:NTASKS_PER_CORE threads-per-core:THREADS_PER_CORE cpus-per-task:CPUS_PER_TASK \
  distribution:DISTRIBUTION mem:MEM_PER_NODE mem-per-cpu:MEM_PER_CPU partition:JOB_PARTITION account:JOB_ACCOUNT \
  qos:JOB_QOS reservation:JOB_RESERVATION job-name:JOB_NAME; do
  variable=SLURM_${pair#*:}
  keep "${pair%:*}" "${!variable:-}"
done
for pair in time:%l constraint:%f exclude:%x licenses:%W comment:%k; do
  keep "${pair%:*}" "$(about_job --format "${pair#*:}")"
done
for pair in output:StdOut error:StdErr; do
  file=$(about_job --Format "${pair#*:}:")
  [[ $file == */slurm-$SLURM_JOB_ID.out ]] || keep "${pair%:*}" "$file" # the default comes with this job's number in it
done
[[ $(about_job --format %h) == NO ]] && again+=(--exclusive)
[[ $(scontrol show job "$SLURM_JOB_ID") =~ MailUser=([^ ]+)\ MailType=([A-Z_,0-9]+) ]] &&
  again+=(--mail-user="${BASH_REMATCH[1]}" --mail-type="${BASH_REMATCH[2]}")
exec sbatch "${again[@]}" "$0" "$@"
