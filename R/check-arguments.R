# The stated limits, which `?basketmc` lists.
limits <- list(
  assets = 1000,
  shocks = 3000,
  dates = 1e5,
  trades = 1e4,
  scenarios = 1e4,
  revaluations = 1e6,
  exposure_dates = 1000,
  shock_days = 36500,
  exercise_dates = 8000,
  asset_steps = 1.5e6,
  basis = 500,
  coefficients = 1e6,
  equations = 1000,
  code_size = 1e5,
  nesting = 200,
  text_bytes = 1e6,
  file_bytes = 5e7,
  file_lines = 1e6,
  file_columns = 1e4,
  file_cells = 2e7,
  magnitude = 1e50,
  maturity = 1000,
  paths = 1e11,
  tolerance_paths = 1e10,
  kept_paths = 2.5e8,
  # How far time grids are refined: the steps, and in draws the work of a path and of a run.
  refined_steps = 8192,
  refined_path_work = 5e4,
  refined_work = 2^32
)

#' Check a vector of finite numbers, and return it as doubles with only its names
#'
#' @param x The value to check. A matrix or data frame with one row or column counts as a vector.
#' @param name A string: the argument's name.
#' @param lower,upper Numbers: the inclusive range.
#' @param positive A flag: must each be above zero?
#' @noRd
check_numbers <- function(x, name, lower = -limits$magnitude, upper = limits$magnitude,
                          positive = FALSE) {
  if (missing(x)) {
    abort(sprintf("`%s` is missing.", name), fix = "It has no default: give it a value.")
  }
  if (!is.double(x) || is.object(x) || is.array(x) || length(x) == 0) x <- as_plain_vector(x, name)
  refuse_subnormal(x, name)
  valid <- !is.na(x) & x >= lower & x <= upper & (x > 0 | !positive)
  if (!all(valid)) refuse_number(x, which(!valid)[1], name, lower, upper, positive)
  if (!is.null(names(x))) check_encoding(names(x), name)
  x
}

#' @inheritParams check_numbers
#' @noRd
as_plain_vector <- function(x, name) {
  values <- plain_numbers(x, name)
  if (is.data.frame(values)) values <- as.matrix(values)
  if (is.logical(values) && all(is.na(values))) storage.mode(values) <- "double"
  if (!is.numeric(values) || length(values) == 0 || sum(dim(values) > 1) > 1) {
    abort(sprintf("`%s` must be a number or a numeric vector.", name), paste0(
      "It is ", describe(x), "."
    ))
  }
  stats::setNames(as.double(values), names(drop(values)))
}

#' @inheritParams check_numbers
#' @param at A number: the position of the offending element.
#' @noRd
refuse_number <- function(x, at, name, lower, upper, positive) {
  value <- x[[at]]
  local_plain_numbers()
  demand <- if (!is.finite(value)) {
    "be finite, and not missing"
  } else if (positive && value <= 0) {
    "be positive"
  } else if (value < lower) {
    paste("be at least", format(lower))
  } else {
    paste("be at most", format(upper))
  }
  subject <- if (length(x) == 1) "It" else paste("Element", at)
  abort(sprintf("`%s` must %s.", name, demand), sprintf("%s is %s.", subject, format(value)))
}

#' Check one finite number
#'
#' @inheritParams check_numbers
#' @param ... The range, as for `check_numbers()`.
#' @param whole A flag: must it be a whole number?
#' @noRd
check_number <- function(x, name, ..., whole = FALSE) {
  x <- check_numbers(x, name, ...)
  if (length(x) != 1) {
    abort(sprintf("`%s` must be a single number.", name), sprintf("It has length %d.", length(x)))
  }
  if (whole && x != round(x)) {
    abort(sprintf("`%s` must be a whole number.", name), sprintf("It is %.15g.", x))
  }
  x[[1]]
}

#' Check one string, or several, against the allowed ones
#'
#' @param x The value to check.
#' @param name A string: the argument's name.
#' @param choices A character vector.
#' @param several A flag: may there be more than one?
#' @noRd
check_choice <- function(x, name, choices, several = FALSE) {
  if (missing(x)) x <- NULL
  if (is.object(x) && is.factor(x)) x <- as.character(x)
  shaped <- is.character(x) && (length(x) == 1 || several && length(x) > 1)
  if (shaped && !anyNA(match(x, choices))) {
    return(as.vector(x))
  }
  abort(
    sprintf("`%s` must be %s of %s.", name, if (several) "any" else "one", enumerate(
      choices, '"', Inf
    )),
    sprintf("It is %s.", describe(if (shaped) setdiff(x, choices)[1] else x))
  )
}

#' @param x The value to check.
#' @param name A string: the argument's name.
#' @noRd
check_flag <- function(x, name) {
  if (!is.logical(x) || length(x) != 1 || is.na(x)) {
    abort(sprintf("`%s` must be `TRUE` or `FALSE`.", name), sprintf("It is %s.", describe(x)))
  }
  x[[1]]
}

#' @param x The value to check.
#' @param name A string: the argument's name.
#' @param class A string: the class it must inherit.
#' @param example A string: a call that makes such an object.
#' @noRd
check_class <- function(x, name, class, example) {
  if (missing(x)) x <- NULL
  if (!inherits(x, class) || !is.list(x)) {
    abort(
      sprintf("`%s` must be made by a function such as `%s`.", name, example),
      sprintf("It is %s.", describe(x))
    )
  }
  x
}

#' `x`, or `y` if `x` is `NULL`
#'
#' @param x,y Any objects.
#' @noRd
`%||%` <- function(x, y) if (is.null(x)) y else x

#' @param code Any object.
#' @param names A character vector of function names.
#' @noRd
is_call_to <- function(code, names) {
  is.call(code) && is.name(code[[1]]) && any(as.character(code[[1]]) == names)
}
