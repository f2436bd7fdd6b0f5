# Compares the package with a reference, case by case.

#' What an estimate should be
#'
#' @param value A number.
#' @param error A number: a bound on its error, sampling aside.
#' @param se A number: its standard error, if it is simulated.
#' @param warned A flag: did the package warn about a price that it rests on?
new_reference <- function(value, error = 0, se = 0, warned = FALSE) {
  stopifnot("the reference is not finite" = is.finite(c(value, error, se)))
  list(value = value, error = error, se = se, warned = warned)
}

#' Scores one estimate
#'
#' The interval is widened by the reference's error. Sampling errors are independent and add in
#' squares, since to add them whole would turn two 95% intervals into one of 99%.
#'
#' @param ends,se Numeric vectors of two: the estimate and its standard error, for the low and the
#'   high end. The two differ only with a dual bound.
#' @param bias A number: what the package allows beyond sampling.
#' @param interval A numeric vector of two, from `confint()`.
#' @param reference A `new_reference()`.
#' @return A data frame of one row. `width` is half the interval's, and `doubt` is the same for the
#'   reference. `errors` is the distance beyond `bias` in combined standard errors, and is positive
#'   if the estimate is too high.
score <- function(ends, se, bias, interval, reference) {
  side <- if (reference$value > ends[2]) 2 else 1
  distance <- max(ends[1] - reference$value, reference$value - ends[2], 0)
  half_width <- abs(interval[[side]] - ends[side])
  sampling <- max(half_width - bias, 0)
  widening <- reference$error + sqrt(sampling^2 + (qnorm(0.975) * reference$se)^2) - sampling
  rounding <- 1e-12 * (1 + abs(reference$value))
  combined <- sqrt(se[side]^2 + reference$se^2 + reference$error^2 + rounding^2)
  data.frame(
    width = (interval[[2]] - interval[[1]]) / 2,
    doubt = reference$error + qnorm(0.975) * reference$se,
    errors = c(1, -1)[side] * max(distance - bias, 0) / combined,
    covers = isTRUE(distance <= half_width + widening + rounding)
  )
}

#' @param result An `mc_price`.
#' @inheritParams score
score_price <- function(result, reference) {
  bias <- sum(result[["grid_error"]])
  cbind(estimate = result$price, se = result$se, bias = bias, score(
    c(result[["lower"]] %||% result$price, result[["upper"]] %||% result$price),
    c(result[["lower_se"]] %||% result$se, result[["upper_se"]] %||% result$se),
    bias, confint(result)[1, ], reference
  ))
}

#' @inheritParams score_price
#' @param quantity A `quantity_name()`.
score_greek <- function(result, quantity, reference) {
  greeks <- result$greeks
  maturity <- greeks[["maturity"]] %||% NA_real_
  names <- quantity_name(greeks$greek, greeks$asset, greeks$asset2, maturity)
  row <- match(quantity, names)
  if (is.na(row)) stop("the result lacks ", quantity)
  own <- greeks[row, c("estimate", "se", "bias")]
  interval <- confint(result)[1 + row, ]
  cbind(own, score(rep(own$estimate, 2), rep(own$se, 2), own$bias, interval, reference))
}

#' A fitted exercise policy is worth less than the best one, so the package promises to cover the
#' truth only together with its dual bound. That bound is slow, and moves one end alone. So it is
#' computed only where the default interval lies under the reference, or with an issuer's call over
#' it. Several rights have no bound, and a pinned case gets none, so their own interval must cover.
#'
#' @param case A case.
#' @param references A `references_of()`.
#' @return A data frame with a row for each `quantity` of each way in which it is `asked` for.
check_price <- function(case, references) {
  run <- run_line(price_line(case))
  seconds <- run$seconds
  row <- score_price(run$result, references$price)
  short <- if (issuer_chooses(case)) row$errors > 0 else row$errors < 0
  bounded <- has_bound(case) && !is_pinned(case) && !row$covers && short
  if (bounded) {
    run <- run_line(price_line(case, bounded = TRUE))
    row <- score_price(run$result, references$price)
  }
  cbind(
    asked = if (bounded) "bounded" else "price", quantity = "price", row, seconds = seconds,
    warned = length(run$warnings) > 0 || references$price$warned
  )
}

#' Greeks have no dual bound, so with early exercise their own intervals must cover.
#'
#' @inherit check_price params return
check_greeks <- function(case, references) {
  quantities <- quantities_of(case)
  alone <- Filter(function(one) one$request == case$greek, quantities)
  check <- function(asked, greeks, names) {
    run <- run_line(price_line(case, greeks = greeks))
    rows <- do.call(rbind, Map(score_greek, list(run$result), names, references[names]))
    cbind(asked, quantity = names, rows, seconds = run$seconds, warned = length(run$warnings) > 0)
  }
  requests <- greek_requests(case)
  do.call(rbind, Map(check, names(requests), requests, list(names(alone), names(quantities))))
}

#' Runs and scores a case
#'
#' Every case is valid, so a refusal fails it, as does any other error in the package or here.
#'
#' @inheritParams check_price
#' @param stored A `read_references()`.
#' @return A data frame: the case's rows of the record.
check_case <- function(case, stored) {
  rows <- tryCatch(
    {
      references <- references_of(case, stored)
      rows <- (if (is.null(case$greek)) check_price else check_greeks)(case, references)
      values <- vapply(references, `[[`, 0, "value")
      rows$error <- rows$estimate - values[rows$quantity]
      rows$useful <- useful_widths(quantities_of(case), values)[rows$quantity]
      cbind(rows, verdict = verdict_of(rows))
    },
    error = function(error) {
      verdict <- if (inherits(error, "basketmc_error")) "refused" else "error"
      data.frame(verdict, message = gsub("\\s+", " ", conditionMessage(error)))
    }
  )
  # Only the defaults promise an interval that is of use.
  if (has_few_paths(case) && any(rows$verdict == "wide")) {
    return(check_case(c(case, at_defaults = TRUE), stored))
  }
  as_record(cbind(label = case$label, method = case$method, rows))
}
