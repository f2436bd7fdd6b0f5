// Functions of the package's own equations that say how a value depends on the inputs.
#pragma once

#include "language/functions.h"

namespace basketmc {

// .gradient(x, inputs): the derivative of one number in the inputs with those numbers, or in all.
Value derivatives(Graph& graph, const Arguments& arguments);

// .count_gradient(x, inputs): the part of its mean's derivatives that comes from Poisson counts.
Value count_derivatives(Graph& graph, const Arguments& arguments);

// .jumps(x): for each input, whether any element of x may jump when it moves.
Value jumps(Graph& graph, const Arguments& arguments);

// .margins(x): a 0, and then the `margins()` of one number.
Value comparison_margins(Graph& graph, const Arguments& arguments);

// .smoothed(x, widths): that number made continuous, and then its .jumps().
Value smoothed(Graph& graph, const Arguments& arguments);

// .mock_smoothed(x): the same with made-up widths, to count its operations before any pilot run.
Value mock_smoothed(Build& build, const Arguments& arguments);

// .nudged(x, size): x with each normal draw moved by `size` times a new one.
Value with_draws_nudged(Graph& graph, const Arguments& arguments);

}  // namespace basketmc
