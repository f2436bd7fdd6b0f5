#!/usr/bin/env bash
# Runs the tests on the newest R for which conda-forge has built the packages that they need. An
# argument picks the test files whose names match it. The environment is kept in the user's cache:
# delete that folder to move on to a later R.
set -euo pipefail
cd "$(dirname "$0")/.."
if ! command -v micromamba >/dev/null; then
  echo "This needs micromamba on the PATH, to install R from conda-forge." >&2
  exit 1
fi
# It takes over a gigabyte, which `R CMD build` would copy if it were among the sources.
root=${XDG_CACHE_HOME:-$HOME/.cache}/basketmc/newest-r

# Libraries, flags and profiles that were made for the system's R do not suit this one.
unset R_HOME R_LIBS R_ENVIRON R_PROFILE R_MAKEVARS_SITE
export R_LIBS_USER=$root/library R_LIBS_SITE=$root/library
export R_MAKEVARS_USER=/dev/null R_ENVIRON_USER=/dev/null R_PROFILE_USER=/dev/null

# r-base brings the compilers with which it was built.
if [ ! -x "$root/env/bin/R" ]; then
  micromamba create --yes --quiet --prefix "$root/env" --override-channels --channel conda-forge \
    r-base r-bh r-cli r-data.table r-generics r-matrix r-rcpp r-rcpparmadillo r-rcppparallel \
    r-codetools r-future r-readxl r-testthat r-withr r-xts r-zoo
fi

# A copy is built, so that this compiler's object files and the system's never meet.
rm -rf "$root/source"
mkdir -p "$root/source" "$root/library"
tar -c --exclude=./scratch --exclude=./.git --exclude='*.o' --exclude='*.so' . |
  tar -x -C "$root/source"
cd "$root/source"
run() { micromamba run --prefix "$root/env" "$@"; }
run R CMD INSTALL -l "$root/library" .
run Rscript -e 'writeLines(R.version.string)'
run Rscript tools/test.R "$@"
