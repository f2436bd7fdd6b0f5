# A modifier adds a class and some fields to a built-in model, so that all are fields of one list.

# The outermost first. Each one's `dynamics()` changes those of the next.
modifier_classes <- c("hull_white_model", "quanto_model", "slv_model")

#' @param model A `new_market()` with a modifier's fields.
#' @param class A string: one of `modifier_classes`.
#' @noRd
modified <- function(model, class) {
  classes <- c(class, class(model))
  `class<-`(model, union(intersect(modifier_classes, classes), classes))
}

#' A constructor that takes a model's own arguments, and then a modifier's
#'
#' @inheritParams constructor
#' @inheritParams modified
#' @param modify A function of the `model` and those.
#' @noRd
modifier_constructor <- function(x, class, modify) {
  make <- constructor(`class<-`(x, setdiff(class(x), class)))
  both <- function() {
    given <- mget(names(match.call())[-1], environment())
    rebuild(given, modify, model = rebuild(given, make))
  }
  `formals<-`(both, value = c(formals(make), formals(modify)[-1]))
}

#' @param model The value to check.
#' @param name A string: the modifier's function.
#' @return The validated model.
#' @noRd
check_built_in <- function(model, name) {
  model <- check_model(model)
  if (!inherits(model, "basketmc_market")) {
    abort(
      sprintf("`%s()` needs a built-in model, such as a `gbm_model()`.", name),
      sprintf("`model` is a `%s`.", class(model)[1]), "Write it into that one's equations."
    )
  }
  model
}

#' A model with what it tells a user of its fit, which pricing does not need
#'
#' @inheritParams assets_of
#' @noRd
with_reports <- function(model) UseMethod("with_reports")

#' @export
with_reports.default <- function(model) model
