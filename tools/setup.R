# Installs what basketmc needs to build, and any packages named on the command line.
# Usage: Rscript tools/setup.R [package ...]

description <- read.dcf("DESCRIPTION")[1, ]
entries <- function(fields) trimws(unlist(strsplit(description[fields], ","), use.names = FALSE))
declared <- entries(c("Imports", "LinkingTo", "Suggests"))
name_of <- function(entry) sub("[ (].*", "", entry)
wanted <- unique(c(name_of(entries(c("Imports", "LinkingTo"))), commandArgs(trailingOnly = TRUE)))

is_present <- function(package) {
  bounds <- grep(">=", declared[name_of(declared) == package], value = TRUE)
  nzchar(system.file(package = package)) &&
    all(utils::packageVersion(package) >= gsub(".*>= *|[)]", "", bounds))
}
lacking <- function() Filter(Negate(is_present), wanted)

use_writable_library <- function() {
  if (file.access(.libPaths()[1], 2) != 0) {
    personal <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
    dir.create(personal, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(personal, .libPaths()))
  }
}

install_from_cran <- function(packages) {
  repositories <- getOption("repos")
  if (length(repositories) == 0 || "@CRAN@" %in% repositories) {
    repositories <- utils::getCRANmirrors(local.only = TRUE)$URL[1]
  }
  # testthat needs fs, which otherwise asks for a system library that few machines have.
  Sys.setenv(USE_BUNDLED_LIBUV = "1")
  cores <- max(parallel::detectCores(), 1, na.rm = TRUE)
  try(utils::install.packages(packages, repos = repositories, Ncpus = cores))
}

# A current CRAN release may need a newer R, or a system library that this machine lacks.
install_from_debian <- function(packages, prefix = "r-cran-") {
  if (nzchar(Sys.which("apt-get")) && Sys.info()[["effective_user"]] == "root") {
    system2("apt-get", c("update", "-qq"))
    system2(
      "apt-get",
      c("install", "-y", "--no-install-recommends", paste0(prefix, tolower(packages))),
      env = "DEBIAN_FRONTEND=noninteractive"
    )
  }
}

use_writable_library()
if (length(lacking()) > 0) install_from_cran(lacking())
if (length(lacking()) > 0) install_from_debian(lacking())
if (length(lacking()) > 0) {
  stop(
    "Could not install ", toString(lacking()), ". On Debian or Ubuntu, try: sudo apt-get install ",
    paste0("r-cran-", tolower(lacking()), collapse = " "),
    call. = FALSE
  )
}

if ("rmarkdown" %in% wanted && !rmarkdown::pandoc_available()) {
  install_from_debian("pandoc", prefix = "")
  if (!nzchar(Sys.which("pandoc"))) stop("The vignettes need pandoc. Install it.", call. = FALSE)
}
