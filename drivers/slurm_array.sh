#!/bin/bash
#SBATCH --cpus-per-task=1
#SBATCH --time=24:00:00
#SBATCH --signal=B:TERM@120
#
# One job for each branch:
#   i-pi-npi run input.xml --out RUN --trunk-only
#   sbatch --array=0-26 slurm_array.sh RUN      (again, until `i-pi-npi status RUN` shows all done)
#   i-pi-npi report RUN
#
# By default, Slurm takes no index above 1000. A second argument is added to each index:
#   sbatch --array=0-999 slurm_array.sh RUN         (branches 0 to 999)
#   sbatch --array=0-499 slurm_array.sh RUN 1000    (branches 1000 to 1499)
first=${2:-0}
if [[ $# -lt 1 || ! $first =~ ^[0-9]+$ || -z $SLURM_ARRAY_TASK_ID ]]; then
    echo "usage: sbatch --array=0-N slurm_array.sh RUN [FIRST_BRANCH]" >&2
    exit 2
fi
# Without 10#, a number with a leading zero would be octal.
branch=$((10#$first + SLURM_ARRAY_TASK_ID))

# exec lets Slurm's signal reach the branch, which then writes a checkpoint.
exec i-pi-npi branch "$1" "$branch"
