#' @description
#' Describe a model and an option, and call [price()]. `vignette("basketmc")` is a short tour.
#'
#' | To | Use |
#' | --- | --- |
#' | Read market data | [read_prices()], [read_quotes()] |
#' | Estimate or fit a model | [estimate_gbm()], [vol_surface()], [calibrate()], [implied_vol()] |
#' | State a model | [gbm_model()], [heston_model()], [merton_model()], [bates_model()] |
#' | Price on a smile | [local_vol_model()], [slv_model()] |
#' | Extend a model | [quanto()], [hull_white()], [term_structure()], [repair_correlation()] |
#' | Describe an option | [vanilla_option()], [digital_option()], [asian_option()] |
#' | Watch a level | [barrier_option()], [touch_option()], [lookback_option()], [accumulator()] |
#' | Fix terms later | [forward_start_option()], [cliquet_option()], [chooser_option()] |
#' | Describe a note or a swap | [structured_note()], [variance_swap()], [settlement()] |
#' | Say what it is written on | [basket()], [best_of()], [worst_of()], [geometric_basket()] |
#' | Give it dates | [schedule()], [business_days()], [dates] |
#' | Allow early exercise | [bermudan()], [american()], [lsm_control()], [exercise_boundary()] |
#' | Write your own | [equations], [custom_option()], [custom_model()], [read_model()] |
#' | Price and hedge | [price()], [greeks], [control_variate()] |
#' | Read a result | [mc_price], [mc_portfolio], [explain()][plan] |
#' | Study a price | [cashflows()], [solve_for()], [sensitivity()], [convergence()] |
#' | Change a model | [update()][update.basketmc_model], [subset()][subset.basketmc_model] |
#' | Move or draw it | [shock()], [simulate()][simulate.basketmc_model] |
#' | Build a book | [portfolio()], [read_trades()], [holding()], [forward_contract()] |
#' | Report its risk | [cash_greeks()], [stress()], [value_at_risk()], [explain_pnl()] |
#' | Measure its credit risk | [exposure()], [cva()] |
#' | Check a price | [formula_price()], [binomial_price()], [price_paths()], [published_tables] |
#'
#' @section Conventions:
#' * Time is in years, or in [dates] by Actual/365. Rates and yields are continuously compounded.
#'   Values are present values under the risk-neutral measure.
#' * One number applies to every asset; any other length mismatch is an error.
#' * Inputs that carry asset names are matched by name, so the order in which they list the assets
#'   changes no price beyond its standard error. Unnamed ones are in the model's order, which
#'   [update()][update.basketmc_model] keeps. In [equations], names travel with values, and a vector
#'   that cannot be matched safely is an error.
#' * An `integer64` is read at its value. Numbers with a unit, as of class `units`, are an error.
#' * Models, options and results are plain lists: they survive [saveRDS()] and can be sent to
#'   another process.
#' * Errors about input have the class `basketmc_error`, and warnings `basketmc_warning`. A
#'   simulation that is too large to build, keep or train is also a `basketmc_program_too_large`,
#'   `basketmc_paths_too_large` or `basketmc_training_too_large`; a mistake in an equation a
#'   `basketmc_equation`; and a value that overflows or is NaN a `basketmc_not_finite`.
#'
#' @section Limits:
#' | Quantity | At most |
#' | --- | --- |
#' | Assets, and so surfaces or curves in a list | 1,000 |
#' | Maturity | 1,000 years |
#' | Dates or time steps | 100,000 |
#' | Dates of exercise or of an issuer's call, with maturity | 8,000 |
#' | An exercise policy's coefficients: dates times `rights` times terms | 1 million |
#' | Assets times time steps of a built-in model | 1.5 million; half with local volatility |
#' | Quoted maturities of a surface | 500 |
#' | Size of any other number | 1e50 |
#' | `paths` | 1e11 |
#' | Paths that a `tolerance` may need | 1e10 |
#' | Operations on one path | 6 million |
#' | Terms of the equations, written out over all dates | 60 million |
#' | Depth of an equation | 200 operators; about 50 brackets, which is R's limit |
#' | Working memory | 512 MB for each thread |
#' | Paths that are kept or simulated for you | 2 GB |
#' | Trades of a portfolio | 10,000 |
#' | Scenarios, or returns of a value at risk | 10,000; and a million trades times scenarios |
#' | Dates of an exposure | 1,000 |
#' | `days` of a shock | 36,500 |
#' | A file of prices, quotes or trades | 50 MB, 1e6 lines, 10,000 columns, 2e7 cells |
#'
#' [equations] and [lsm_control()] state their own. A spot or an initial level is at least 1e-50.
#' An argument whose largest number is below 2.2e-308 in size, and not 0, is an error.
#'
#' The limit on exercise dates does not apply to a [custom_option()], to [price_paths()], or to a
#' textbook basis without the `"martingale"` reduction. The other limits do.
#'
#' The operations limit an Asian on lognormal prices to about 300,000 assets times fixings at the
#' defaults, and to 650,000 with `reduction = "none"`. Greeks, early exercise and other models take
#' more. They are counted before any path is run. A request that is only just too large may pass
#' that count, and be refused once its program is built.
#'
#' @section Options:
#' * `basketmc.threads`: the default for `threads` in [price()]. If it is not set, the count from
#'   [RcppParallel::setThreadOptions()] is used, or else all cores within a container's CPU quota.
#'   A forked process, as in `parallel::mclapply()`, always uses one thread.
#' * `basketmc.vector_level`: `"baseline"`, `"avx2"` or `"avx512"`, to use narrower vector
#'   instructions than the processor has. See [vector_level()].
#' * `basketmc.memory_limit`: the MB that training for early exercise may take; 2,000 by default.
#' * `cli.progress_show_after`: the seconds after which a run shows its progress; 2 by default.
#'
#' @useDynLib basketmc, .registration = TRUE
#' @importFrom RcppParallel RcppParallelLibs
#' @importFrom Rcpp sourceCpp
#' @importFrom stats pnorm
"_PACKAGE"

# Facts about this process, found when the package loads.
machine <- list2env(list(graphs_built = 0, queries = 0, timings = list()))

.onLoad <- function(libname, pkgname) {
  machine$process <- Sys.getpid()
  machine$version <- unname(getNamespaceVersion(topenv()))
}
