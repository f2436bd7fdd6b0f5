# Renders each vignette to docs/articles as Markdown with its plots, and renews the README's tables.
# Usage: Rscript tools/pages.R [vignette ...]
library(basketmc)

#' @param name A string: that of a vignette.
render_page <- function(name) {
  source <- readLines(file.path("vignettes", paste0(name, ".Rmd")))
  title <- sub('^title: "(.*)"$', "# \\1", source[2])
  body <- source[-seq_len(which(source == "---")[2])]
  setup <- sprintf('source("%s")', normalizePath(file.path("vignettes", "setup.R")))
  before <- setwd(file.path("docs", "articles"))
  on.exit(setwd(before))
  unlink(Sys.glob(file.path("figures", paste0(name, "-[0-9]*.png"))))
  knitr::opts_knit$set(unnamed.chunk.label = name)
  knitr::opts_chunk$set(fig.path = "figures/", dpi = 96, error = FALSE, fig.cap = "")
  text <- c(title, sub('source("setup.R")', setup, body, fixed = TRUE))
  page <- knitr::knit(text = text, quiet = TRUE, envir = new.env())
  page <- gsub('`vignette\\("([a-z-]+)"\\)`', '[`vignette("\\1")`](\\1.md)', page)
  writeLines(gsub("\n{3,}", "\n\n", trimws(page)), paste0(name, ".md"))
}

#' @param price,se Numeric vectors.
#' @param digits A whole number.
cell <- function(price, se, digits) sprintf("%.*f (%.*f)", digits, price, digits, se)

basket_table <- function() {
  paper <- published_tables$mehrdoust
  paper <- paper[paper$n == 1e4, ]
  ours <- function(...) {
    do.call(rbind, lapply(paper$assets, function(assets) {
      market <- gbm_model(rep(100, assets), 0.2, 0.5, 0.1)
      as.data.frame(price(vanilla_option("call", 100, 1), market, ..., seed = 1))
    }))
  }
  data.frame(
    Assets = paper$assets, "Crude, printed" = cell(paper$crude, paper$crude_se, 2),
    "Our crude" = with(ours(1e4, reduction = "none"), cell(price, se, 2)),
    "Mean MC, printed" = cell(paper$mean_mc, paper$mean_mc_se, 2),
    "Our Mean MC" = with(ours(1e4, reduction = "mean_mc"), cell(price, se, 2)),
    "Our default" = with(ours(), sprintf("%.6f (%.0e)", price, se)), check.names = FALSE
  )
}

american_table <- function() {
  paper <- published_tables$longstaff_schwartz
  paper <- paper[paper$maturity == 1 & paper$spot %in% c(36, 40, 44), ]
  put <- vanilla_option("put", 40, 1, exercise = bermudan(50))
  ours <- do.call(rbind, Map(paper$spot, paper$vol, f = function(spot, vol) {
    as.data.frame(price(put, gbm_model(spot, vol, rate = 0.06), seed = 1))
  }))
  data.frame(
    Spot = paper$spot, Volatility = paper$vol,
    "Simulated, printed" = cell(paper$lsm, paper$lsm_se, 3),
    "Finite differences, printed" = sprintf("%.3f", paper$finite_difference),
    Ours = cell(ours$price, ours$se, 5), check.names = FALSE
  )
}

#' @param lines A character vector: the README.
#' @param table A data frame, which replaces the table that starts with its first heading.
with_table <- function(lines, table) {
  row <- function(cells) paste("|", paste(cells, collapse = " | "), "|")
  first <- which(startsWith(lines, paste("|", names(table)[1], "|")))
  stopifnot(length(first) == 1)
  end <- first + match("", lines[-seq_len(first)])
  rows <- c(row(names(table)), row(rep("---:", ncol(table))), apply(format(table), 1, row))
  c(lines[seq_len(first - 1)], rows, lines[end:length(lines)])
}

dir.create(file.path("docs", "articles"), showWarnings = FALSE)
names <- commandArgs(trailingOnly = TRUE)
if (length(names) == 0) names <- sub("[.]Rmd$", "", list.files("vignettes", "[.]Rmd$"))
for (name in names) render_page(name)
writeLines(
  Reduce(with_table, list(basket_table(), american_table()), readLines("README.md")), "README.md"
)
