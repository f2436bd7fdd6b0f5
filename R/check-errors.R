#' Signal a classed error or warning
#'
#' @param problem A string: what is wrong, naming the argument.
#' @param cause A character vector or `NULL`: the evidence, shown after `x`.
#' @param fix A character vector or `NULL`: what to do, shown after `i`.
#' @param kind A string or `NULL`: an error also has the class `basketmc_<kind>`.
#' @noRd
abort <- function(problem, cause = NULL, fix = NULL, kind = NULL) {
  classes <- c(sprintf("basketmc_%s", kind), "basketmc_error")
  stop(errorCondition(bullets(problem, cause, fix), class = classes, call = user_call()))
}

#' @rdname abort
#' @noRd
warn <- function(problem, cause = NULL, fix = NULL) {
  text <- bullets(problem, cause, fix)
  warning(warningCondition(text, class = "basketmc_warning", call = user_call()))
}

#' @inheritParams abort
#' @noRd
bullets <- function(problem, cause, fix) {
  local_plain_numbers()
  paste(c(problem, sprintf("x %s", cause), sprintf("i %s", fix)), collapse = "\n")
}

#' The innermost exported function under way, which is the one that the user called
#' @noRd
user_call <- function() {
  package <- topenv(environment())
  public <- c(getNamespaceExports(package), getNamespaceInfo(package, "S3methods")[, 3])
  for (frame in rev(seq_len(sys.nframe()))) {
    running <- sys.function(frame)
    name <- Find(function(name) identical(package[[name]], running), public)
    if (!is.null(name)) {
      return(call(sub("[.][a-z_]+$", "", name)))
    }
  }
  NULL
}

#' Describe a value in a few words
#'
#' @param x Any object.
#' @noRd
describe <- function(x) {
  if (is.null(x)) {
    "`NULL`"
  } else if (is.atomic(x) && length(x) == 1 && !is.object(x)) {
    shorten(if (is.character(x)) encodeString(x, quote = '"') else format(unname(c(x))))
  } else {
    sprintf("of class `%s` and length %d", class(x)[1], length(x))
  }
}

#' @param text A character vector.
#' @param width A number: the most characters to keep of each.
#' @noRd
shorten <- function(text, width = 60) {
  ifelse(nchar(text) > width, paste0(substr(text, 1, width - 3), "..."), text)
}

#' List a few items in a sentence
#'
#' @param items A vector.
#' @param quote A string that goes on both sides of each item.
#' @param most A number: how many to show.
#' @noRd
enumerate <- function(items, quote = "`", most = 8) {
  shown <- paste0(quote, items[seq_len(min(most, length(items)))], quote, collapse = ", ")
  if (length(items) > most) sprintf("%s and %d more", shown, length(items) - most) else shown
}

#' Write a count with separators
#'
#' @param count A numeric vector.
#' @noRd
format_count <- function(count) {
  format(count, big.mark = big_mark(), scientific = FALSE, trim = TRUE)
}

#' What separates thousands, which must differ from the decimal mark
#' @noRd
big_mark <- function() if (getOption("OutDec") == ",") "." else ","

#' A count with its noun
#'
#' @param count A number.
#' @param noun A string whose plural ends in an added s.
#' @noRd
count_of <- function(count, noun) paste0(format_count(count), " ", noun, if (count != 1) "s")

#' Ask whether a similar name was meant
#'
#' @param name A string.
#' @param known A character vector.
#' @return A string, or `NULL` if nothing is close.
#' @noRd
nearest <- function(name, known) {
  distances <- utils::adist(upper_case(name), upper_case(known)) + utils::adist(name, known) / 100
  best <- which.min(distances)
  if (length(best) > 0 && distances[best] < min(nchar(name) / 2 + 1, nchar(name))) {
    sprintf("Did you mean `%s`?", known[best])
  }
}

#' Check the fields of one of the package's own structures
#'
#' @param structure A string: the constructor's name.
#' @param ... Flags, each named by what must hold.
#' @noRd
check_fields <- function(structure, ...) {
  hold <- all(...)
  if (is.na(hold) || !hold) {
    holds <- c(...)
    abort(
      sprintf("`%s()` needs %s.", structure, names(holds)[!holds %in% TRUE][1]),
      fix = "This is a fault in basketmc, not in your input.", kind = "declaration"
    )
  }
}
