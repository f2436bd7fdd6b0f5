#' When an option may be exercised
#'
#' `european()` allows exercise at maturity only.
#'
#' @return A list of class `basketmc_exercise`, for an option's `exercise`.
#' @examples
#' vanilla_option("call", strike = 100, maturity = 1, exercise = european())
#' @export
european <- function() `class<-`(list(), c("european", "basketmc_exercise"))

#' @param exercise The value to check.
#' @noRd
check_exercise <- function(exercise) check_class(exercise, "exercise", "european", "european()")

#' @export
format.european <- function(x, ...) "European"

#' @export
print.basketmc_exercise <- function(x, ...) print_formatted(x, "Exercise: ")
