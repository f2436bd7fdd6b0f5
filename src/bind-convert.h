// What the bindings share: reading the plain R lists that describe a simulation, which R has
// checked already, and getting back to R when a run is interrupted or fails.
#pragma once

#include <Rcpp.h>

#include <functional>
#include <vector>

#include "engine/compile.h"
#include "random/sample.h"
#include "simd/level.h"

namespace basketmc {

// A list's element, or NULL. Unlike Rcpp's lists and casts, these allocate nothing in R's heap,
// which would take longer than a short run.
SEXP field(SEXP list, const char* name);
bool as_flag(SEXP flag);
std::vector<double> as_doubles(SEXP vector);
Matrix as_matrix(SEXP matrix);

// For each value, NULL or a list that gives it its labels again as its attribute `tags`.
Rcpp::List tags_list(const std::vector<Tags>& tags);

// From the simulation's field `name`: variables of its last layer, or layer numbers named by them.
std::vector<Output> as_outputs(SEXP simulation, const char* name);
Simulation as_simulation(SEXP simulation);
Query as_query(SEXP simulation, const std::vector<double>& times);
// It may point into `simulation`.
Sampler as_sampler(SEXP simulation, SEXP settings, int dimensions);

// Levels count from 1 in R. One that the processor lacks is lowered to the best that it has.
VectorLevel as_level(int level);

// An interrupt, or an expired time limit, unwinds the C++ stack and then goes on as R's own.
void check_interrupt();

// Checks for interrupts, and now and then tells `report` the share done.
std::function<void(double)> as_progress(const Rcpp::Function& report);

// A failure of `work` comes back as a list whose `failure` names its kind. R words it.
Rcpp::List or_failure(const std::function<Rcpp::List()>& work);

}  // namespace basketmc
