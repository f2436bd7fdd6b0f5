#!/usr/bin/env bash
# Builds the tarball in scratch/ and runs R CMD check on it. A warning fails, and so does any note
# from R's code analysis. Arguments go to R CMD check.
set -euo pipefail
cd "$(dirname "$0")/.."
mkdir -p scratch
cd scratch
rm -rf basketmc_*.tar.gz basketmc.Rcheck
R CMD build ..
# Rebuilding the vignettes runs their code, so it need not be run a second time.
_R_CHECK_VIGNETTES_SKIP_RUN_MAYBE_=true R CMD check --no-manual "$@" basketmc_*.tar.gz
if grep -E '^Status:.*(ERROR|WARNING)|R code for possible problems.*NOTE' \
  basketmc.Rcheck/00check.log; then
  exit 1
fi
