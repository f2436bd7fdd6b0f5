# What all the vignettes share.
knitr::opts_chunk$set(
  collapse = TRUE, comment = "#>", fig.width = 7, fig.height = 3.6, fig.show = "hold",
  dev.args = list(pointsize = 10)
)
options(cli.progress_show_after = Inf, knitr.kable.NA = "", width = 80, basketmc.threads = 2)
