# Each target first installs whatever R packages it lacks.
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)

.PHONY: demo install vignettes pages test test-newest-r validate references lint check sanitize portability bench docs

TEST_NEEDS = testthat codetools withr future xts zoo readxl

demo: install
	Rscript tools/demo.R

install:
	Rscript tools/setup.R
	MAKEFLAGS=-j$(JOBS) R CMD INSTALL --preclean --clean .

# Only a tarball carries built vignettes.
vignettes:
	Rscript tools/setup.R knitr rmarkdown
	mkdir -p scratch && cd scratch && rm -f basketmc_*.tar.gz && export MAKEFLAGS=-j$(JOBS) && \
	  R CMD build .. && R CMD INSTALL basketmc_*.tar.gz

# Renders the vignettes to docs/articles, and renews the README's tables.
pages: install
	Rscript tools/setup.R knitr future
	Rscript tools/pages.R

test: install
	Rscript tools/setup.R $(TEST_NEEDS)
	Rscript tools/test.R

# For example, make test-newest-r FILES="option-note|stored".
test-newest-r:
	MAKEFLAGS=-j$(JOBS) tools/test-newest-r.sh $(if $(FILES),"$(FILES)")

# For example, make validate CASES="--quick" or CASES="greeks heston".
validate: install
	Rscript validation/run.R $(CASES)
	Rscript validation/books.R $(CASES)

# Solves the sweep's new cases. CASES=--again solves all of them anew.
references: install
	Rscript validation/solve.R $(CASES)

lint:
	Rscript tools/setup.R lintr
	Rscript tools/lint.R
	tools/lint-cpp.sh $(JOBS)

# Building the tarball runs the vignettes, so the check need not.
check:
	Rscript tools/setup.R knitr rmarkdown $(TEST_NEEDS)
	MAKEFLAGS=-j$(JOBS) tools/check.sh --no-vignettes $(CHECK_FLAGS)

sanitize:
	Rscript tools/setup.R $(TEST_NEEDS)
	MAKEFLAGS=-j$(JOBS) tools/sanitize.sh

portability: install
	MAKEFLAGS=-j$(JOBS) tools/portability/core.sh
	tools/portability/lapack.sh

bench: install
	Rscript tools/setup.R OptionPricing derivmkts LSMonteCarlo
	Rscript bench/run.R

docs:
	Rscript tools/setup.R pkgload pkgbuild roxygen2
	Rscript -e 'Rcpp::compileAttributes(); roxygen2::roxygenise()'
