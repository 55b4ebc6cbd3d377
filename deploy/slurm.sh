#!/usr/bin/env bash
# Start Ray on every node of a Slurm allocation, and run one dctop command on it. With dctop's
# environment active, and on a file system that the nodes share:
#
#   sbatch --nodes 4 deploy/slurm.sh experiment rivals --out runs/rivals
#
#SBATCH --job-name=dctop
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=4
#SBATCH --mem=8G
#SBATCH --time=01:00:00
set -euo pipefail
[ $# -gt 0 ] || { echo "usage: sbatch deploy/slurm.sh DCTOP-COMMAND [FLAG...]" >&2; exit 2; }

# Other users share these nodes. Only this job has the token, and nothing is reported to anybody.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_ENABLE_UV_RUN_RUNTIME_ENV=0
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9

# Ray's processes get a HOME of their own, so say what the real one would have led to.
export DCTOP_CACHE_DIR=${DCTOP_CACHE_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/dctop}
export DCTOP_KEY_FILE=${DCTOP_KEY_FILE:-${XDG_STATE_HOME:-$HOME/.local/state}/dctop/key}
export PYTHONUSERBASE=${PYTHONUSERBASE:-$HOME/.local}
SCRATCH_DIR=$(mktemp -u /tmp/dctopXXXXXXXX) # short, since Ray's sockets go below it
export SCRATCH_DIR

# Run this node's Ray until it is told to end. Every port is chosen freely, so jobs can share a node.
ray_node() {
  mkdir -m 700 "$SCRATCH_DIR" || exit
  trap 'kill $! 2>/dev/null || true; wait; rm -rf "$SCRATCH_DIR"' EXIT
  trap 'exit 0' TERM
  echo '{}' > "$SCRATCH_DIR/ray_bootstrap_config.yaml" # or Ray asks cloud metadata addresses
  local name address
  name=$(scontrol show node "$SLURMD_NODENAME" | grep -oP 'NodeAddr=\K\S+')
  address=$(getent ahostsv4 "$name" | awk 'NR == 1 { print $1 }')
  HOME=$SCRATCH_DIR RAY_TMPDIR=$SCRATCH_DIR ray start --block "$@" --node-ip-address="$address" \
    --num-cpus="$SLURM_CPUS_ON_NODE" --resources='{"TPU": 0}' --object-store-memory=1000000000 \
    --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0 \
    &> "$SCRATCH_DIR/log" &
  wait $! || cat "$SCRATCH_DIR/log" >&2
}
export -f ray_node

# `ray stop` is not used, since it would also end the Rays of this user's other jobs.
ray_node --head --port=0 --include-dashboard=false &
head_job=$!
trap 'scancel --quiet --signal=TERM "$SLURM_JOB_ID"; kill $head_job 2>/dev/null || true; wait' EXIT
until [ -s "$SCRATCH_DIR/ray/ray_current_cluster" ]; do
  kill -0 $head_job 2>/dev/null || { echo "Ray did not start on $SLURMD_NODENAME" >&2; exit 1; }
  sleep 1
done
head=$(cat "$SCRATCH_DIR/ray/ray_current_cluster")
if ((others = SLURM_JOB_NUM_NODES - 1)); then
  srun --quiet --nodes=$others --ntasks=$others --cpus-per-task="$SLURM_CPUS_PER_TASK" \
    --exclude="$SLURMD_NODENAME" bash -c 'ray_node --address="$0"' "$head" &
fi

dctop "$@" --address "$head"
