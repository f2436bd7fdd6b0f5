#' Tables from the literature
#'
#' The printed figures that the vignettes reproduce, misprints included. A column that ends in `_se`
#' is a printed standard error. A column `checked` is not from the source: it was recomputed by
#' quadrature or on a lattice.
#'
#' @format A list of data frames.
#'
#' * `bruno_european`: calls and puts on a basket of `assets`, from 10,000 crude and antithetic
#'   (`_anti`) paths. `ratio` is headed spot over strike, but is strike over spot.
#' * `bruno_asian`: `arithmetic` and `geometric` Asian calls, a `lookback` and a `chooser`.
#' * `bruno_american`: an American `put` and `call`, marked as preliminary.
#' * `bruno_timing`: the seconds that two programs in R take for some `paths` of 200 steps.
#' * `mehrdoust`: a call on 4 or 10 `assets` from `n` samples by four methods.
#' * `mehrdoust_stocks`: a call on four stocks, from 10,000 samples by each `method`.
#' * `essay`: the `price` of each `option` from 100,000 samples under a `reduction`, and the
#'   standard deviation `sd` of one sample, which the source calls a standard error.
#' * `essay_american`: its `price` and `se` of a put with 50 exercise dates.
#' * `longstaff_schwartz`: puts with strike 40, rate 0.06 and 50 exercise dates a year.
#' * `palupi`: American puts on one asset (`table` I and II) and on the better of two (III and IV),
#'   `printed` for 100,000 paths, `printed_1e3` and `printed_1e4` for fewer, and the `market` price
#'   of 28 November 2014. The last strike of table I is 55, and is misprinted as 50.
#' * `max_call`: 95% intervals, `low` to `high`, for a Bermudan call on the best of some `assets`,
#'   whose volatilities are evenly spaced from `vol_from` to `vol_to`.
#' @source
#' * Bruno (2010), *Monte Carlo Simulation for Pricing European and American Basket Option*, a talk
#'   at useR! 2010.
#' * Mehrdoust, Fathi and Rahimi (2013), Chiang Mai Journal of Science 40(4), 725-735.
#' * *Monte-Carlo Methods for Option Pricing*, an unsigned essay.
#' * Longstaff and Schwartz (2001), Review of Financial Studies 14, 113-147, Table 1.
#' * Palupi, Sitorus and Umbara, *Using Least-Square Monte Carlo Simulation to Price American Multi
#'   Underlying Stock Options*.
#' * For `max_call`, as its `source` says: Andersen and Broadie (2004), `AB`; Broadie and Cao
#'   (2008), `BC`; Becker, Cheridito and Jentzen (2019), `BCJ`.
#'
#' The figures of Longstaff and Schwartz and of `max_call` are quoted at second hand.
#' @examples
#' published_tables$longstaff_schwartz
"published_tables"
