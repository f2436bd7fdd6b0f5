# Each target first installs whatever R packages it lacks.
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)

.PHONY: demo install test lint check bench docs

demo: install
	Rscript tools/demo.R

install:
	Rscript tools/setup.R
	MAKEFLAGS=-j$(JOBS) R CMD INSTALL --preclean --clean .

test: install
	Rscript tools/setup.R testthat withr
	Rscript tools/test.R

lint: install
	Rscript tools/setup.R lintr testthat
	Rscript tools/lint.R
	tools/lint-cpp.sh $(JOBS)

check:
	Rscript tools/setup.R knitr rmarkdown testthat withr
	MAKEFLAGS=-j$(JOBS) tools/check.sh

bench: install
	Rscript tools/setup.R OptionPricing derivmkts LSMonteCarlo
	Rscript bench/run.R

docs:
	Rscript tools/setup.R pkgload pkgbuild roxygen2
	Rscript -e 'Rcpp::compileAttributes(); roxygen2::roxygenise()'
