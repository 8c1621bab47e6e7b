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

about_job() { squeue --noheader --jobs "$SLURM_JOB_ID" --format "$1"; }

# From [[days-]hours:]minutes:seconds.
in_seconds() {
  local days=0 total=0 part
  [[ $1 == *-* ]] && days=${1%%-*}
  for part in $(tr ':' ' ' <<<"${1##*-}"); do total=$((60 * total + 10#$part)); done
  echo $((86400 * days + total))
}

limit=()
left=$(about_job %L)
[[ $left == [0-9]* ]] && limit=(--set "checkpoint.wall_time=$(($(in_seconds "$left") * 49 / 50 - 5)) s")

"${launcher[@]}" "$phanes" run --resume "${limit[@]}" "$@" &
run=$!
cancelled=false
trap 'kill -USR1 "$run"' USR1
trap 'cancelled=true; kill -USR1 "$run"' TERM INT
until ! kill -0 "$run" 2>/dev/null; do wait "$run"; done
wait "$run"
status=$?

if ((status == 3)) && ! $cancelled; then
  again=(--ntasks="${SLURM_NTASKS:-1}" --nodes="$SLURM_JOB_NUM_NODES" --cpus-per-task="$OMP_NUM_THREADS"
    --time="$(about_job %l)" --partition="$SLURM_JOB_PARTITION" --job-name="$SLURM_JOB_NAME")
  [[ ${SLURM_JOB_ACCOUNT:-} ]] && again+=(--account="$SLURM_JOB_ACCOUNT")
  [[ ${SLURM_JOB_QOS:-} ]] && again+=(--qos="$SLURM_JOB_QOS")
  [[ ${SLURM_MEM_PER_NODE:-} ]] && again+=(--mem="$SLURM_MEM_PER_NODE")
  [[ ${SLURM_MEM_PER_CPU:-} ]] && again+=(--mem-per-cpu="$SLURM_MEM_PER_CPU")
  exec sbatch "${again[@]}" "$0" "$@"
fi
exit "$status"
