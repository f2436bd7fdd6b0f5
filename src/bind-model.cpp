// Smiles and the tables of local volatility for R.
#include "bind-convert.h"

#include <algorithm>
#include <cstddef>
#include <vector>

#include "model/leverage.h"
#include "model/local-step.h"
#include "model/smiles.h"

// `smiles` is a list from `new_smiles()`. The result holds a vector for each part of the variance.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_total_variance(SEXP smiles, SEXP pieces, double spacing,
                              const Rcpp::NumericVector& maturity,
                              const Rcpp::NumericVector& moneyness) {
  using basketmc::field;
  const basketmc::Smiles surface{basketmc::as_doubles(field(smiles, "maturities")),
                                 basketmc::as_doubles(field(smiles, "scales")),
                                 basketmc::as_matrix(field(smiles, "coefficients")),
                                 basketmc::as_matrix(pieces), spacing};
  const R_xlen_t count = maturity.size();
  if (moneyness.size() != count || surface.coefficients.entries.empty()) {
    Rcpp::stop("The smiles or their points have the wrong shape.");
  }
  Rcpp::NumericVector value(count), slope(count), curvature(count), growth(count);
  for (R_xlen_t i = 0; i < count; ++i) {
    const basketmc::TotalVariance found = surface.at(maturity[i], moneyness[i]);
    value[i] = found.value;
    slope[i] = found.slope;
    curvature[i] = found.curvature;
    growth[i] = found.growth;
  }
  using Rcpp::Named;
  return Rcpp::List::create(Named("value") = value, Named("slope") = slope,
                            Named("curvature") = curvature, Named("growth") = growth);
}

// `terms` is a list of the `Terms`, or of the first alone, each with the knots of one slice after
// another. The result has a column for each table of each slice: its `lower` and `upper` end, and
// then its values.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_local_step_tables(const Rcpp::List& terms, const std::vector<double>& dt,
                                          const std::vector<double>& lower,
                                          const std::vector<double>& upper) {
  const std::vector<Rcpp::NumericVector> given(terms.begin(), terms.end());
  const int slices = static_cast<int>(dt.size());
  const int size = slices > 0 && !given.empty() ? static_cast<int>(given[0].size()) / slices : 0;
  const auto is_whole = [&](const Rcpp::NumericVector& values) {
    return values.size() == R_xlen_t{size} * slices;
  };
  if (size < 2 || (given.size() != basketmc::kTerms && given.size() != 1) ||
      lower.size() != dt.size() || upper.size() != dt.size() ||
      !std::all_of(given.begin(), given.end(), is_whole)) {
    Rcpp::stop("The terms of the local volatility have the wrong shape.");
  }
  Rcpp::NumericMatrix tables(size + 2, (2 * basketmc::kTerms + 1) * slices);
  double* next = tables.begin();
  for (int slice = 0; slice < slices; ++slice) {
    basketmc::Terms local_vol;
    for (std::size_t term = 0; term < given.size(); ++term) {
      const double* first = given[term].begin() + std::ptrdiff_t{slice} * size;
      local_vol[term].assign(first, first + size);
    }
    const double cell = (upper[slice] - lower[slice]) / (size - 1);
    const basketmc::LocalStep step = basketmc::local_step(local_vol, dt[slice], cell);
    const auto write = [&](const basketmc::Knots& values) {
      *next++ = lower[slice];
      *next++ = upper[slice];
      std::copy(values.begin(), values.end(), next);
      next += size;
    };
    std::for_each(step.vol.begin(), step.vol.end(), write);
    std::for_each(step.lean.begin(), step.lean.end(), write);
    write(step.widening);
  }
  return tables;
}

// The `ratios` and `masses` of a `LeverageProblem`, as matrices of nodes by steps.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_fit_leverage(const Rcpp::List& problem, const std::vector<double>& given) {
  using basketmc::Values;
  const auto values = [](const Rcpp::List& list, const char* name) {
    return Rcpp::as<Values>(list[name]);
  };
  const Rcpp::List variance = problem["variance"];
  const Values rate = values(problem, "rate");
  const basketmc::LeverageProblem own{values(problem, "times"),
                                      values(problem, "places"),
                                      values(problem, "scales"),
                                      problem["start"],
                                      problem["growth"],
                                      values(problem, "dupire"),
                                      {values(variance, "nodes"), values(variance, "pull"),
                                       values(variance, "noise"), variance["rho"]},
                                      {rate.at(0), rate.at(1), rate.at(2)}};
  const int rows = static_cast<int>(own.places.size());
  const int steps = static_cast<int>(own.times.size()) - 1;
  const Values& nodes = own.variance.nodes;
  if (steps < 1 || own.start < 1 || own.start >= rows - 1 ||
      own.scales.size() != own.times.size() || own.dupire.size() != own.places.size() * steps ||
      (!given.empty() && given.size() != own.dupire.size()) ||
      own.variance.pull.size() + 1 != own.times.size() ||
      own.variance.noise.size() + 1 != own.times.size() ||
      !std::binary_search(nodes.begin(), nodes.end(), 1.0)) {
    Rcpp::stop("The problem of the leverage has the wrong shape.");
  }
  const basketmc::Leverage found = basketmc::fit_leverage(own, given, basketmc::check_interrupt);
  return Rcpp::List::create(
      Rcpp::Named("ratios") = Rcpp::NumericMatrix(rows, steps, found.ratios.begin()),
      Rcpp::Named("masses") = Rcpp::NumericMatrix(rows, steps, found.masses.begin()));
}
