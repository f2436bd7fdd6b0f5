// R's way into the linear algebra that sets up an estimator.
#include "estimate/armadillo.h"

#include "bind-convert.h"

#include <algorithm>
#include <string>
#include <vector>

#include "estimate/components.h"
#include "estimate/conditioning.h"
#include "estimate/directions.h"
#include "estimate/least-squares.h"
#include "model/shocks.h"

namespace {

using basketmc::as_doubles;
using basketmc::field;
using Rcpp::Named;

std::vector<double> plain(const arma::vec& vector) { return {vector.begin(), vector.end()}; }

basketmc::Terms as_terms(SEXP terms) {
  const auto vector = [&](const char* name) { return arma::vec(as_doubles(field(terms, name))); };
  const auto number = [&](const char* name) { return Rf_asReal(field(terms, name)); };
  return {vector("signs"),      vector("offset"),
          vector("log_median"), vector("variance"),
          vector("forward"),    number("ranks"),
          number("sign"),       number("strike"),
          number("scale"),      Rcpp::as<std::string>(field(terms, "shape")) == "digital"};
}

// From R's positions, which count from 1.
arma::uvec as_indices(SEXP positions) {
  return arma::conv_to<arma::uvec>::from(as_doubles(positions)) - 1;
}

}  // namespace

// A list: the rotated `mixing`, and what is `left_out`, if anything.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_turn_draws(SEXP terms, const arma::mat& loadings, const arma::mat& mixing,
                          bool conditional) {
  const auto [turned, out] = basketmc::turn_draws(as_terms(terms), loadings, mixing, conditional);
  if (!out.has_value()) return Rcpp::List::create(Named("mixing") = turned);
  return Rcpp::List::create(
      Named("mixing") = turned,
      Named("left_out") = Rcpp::List::create(
          Named("along") = plain(out->along), Named("root") = out->direction.root,
          Named("unit") = plain(out->direction.unit), Named("variances") = plain(out->variances),
          Named("spanned") = out->spanned, Named("typical") = out->typical,
          Named("exposure") = out->exposure, Named("rounding") = out->rounding));
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_forward_slopes(SEXP terms, const arma::vec& along, double root) {
  return plain(basketmc::forward_slopes(as_terms(terms), along, root));
}

// Each of `terms` is one price of the lognormal `law`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_bend(SEXP terms, SEXP law, const arma::vec& along, double root) {
  const arma::mat covariance = basketmc::cell_covariance(
      as_indices(field(terms, "cell")), Rcpp::as<arma::mat>(field(law, "step_sd")),
      as_indices(field(law, "at")), Rcpp::as<arma::mat>(field(law, "factor")));
  const basketmc::Bend bend = basketmc::bend_at(as_terms(terms), covariance, along, root);
  return Rcpp::List::create(Named("weights") = plain(bend.weights),
                            Named("curvature") = bend.curvature, Named("centre") = bend.centre,
                            Named("variance") = bend.variance);
}

// Empty if there is none.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_gradient_direction(const arma::mat& loadings, const arma::vec& weights) {
  return plain(basketmc::gradient_direction(loadings, weights).value_or(arma::vec()));
}

// [[Rcpp::export(rng = false)]]
arma::mat cpp_rotate_to_components(const arma::mat& matrix, const arma::mat& loadings,
                                   const arma::vec& sizes, const arma::vec& first) {
  return basketmc::rotate_to_components(matrix, loadings, sizes, first);
}

// [[Rcpp::export(rng = false)]]
arma::mat cpp_pivoted_cholesky(const arma::mat& matrix, double tolerance) {
  return basketmc::pivoted_cholesky(matrix, tolerance);
}

// Cells by draws. Draw k gives the assets `shocks[, k]` times `increments[, k]` in each step, whose
// deviations are `step_sd`. The cells are the assets after each step in `at`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_cell_loadings(const arma::mat& step_sd, const arma::mat& shocks,
                                      const arma::mat& increments, const std::vector<int>& at) {
  const auto cells = static_cast<int>(step_sd.n_rows * at.size());
  Rcpp::NumericMatrix loadings = Rcpp::unwindProtect(
      [&]() -> SEXP { return Rf_allocMatrix(REALSXP, cells, static_cast<int>(shocks.n_cols)); });
  double* next = loadings.begin();
  for (arma::uword draw = 0; draw < shocks.n_cols; ++draw) {
    arma::vec sums(step_sd.n_rows, arma::fill::zeros);
    int step = 0;
    for (const int end : at) {
      for (; step < end; ++step) sums += increments(step, draw) * step_sd.col(step);
      for (arma::uword asset = 0; asset < sums.n_elem; ++asset) {
        *next++ = sums[asset] * shocks(asset, draw);
      }
    }
  }
  return loadings;
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_control_slopes(const std::vector<double>& values,
                                       const Rcpp::NumericMatrix& controls) {
  return basketmc::control_slopes(values, basketmc::as_matrix(controls));
}

// For each of the bridge's leading draws: its factor, and the increments it causes in each step.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_leading_draws(const std::vector<double>& times, const Rcpp::NumericMatrix& factor,
                             int most) {
  const auto bridge = basketmc::brownian_bridge(times);
  const auto slots = basketmc::ranked_slots(bridge, times, basketmc::as_matrix(factor));
  const int count = std::min(most, static_cast<int>(slots.size()));
  std::vector<int> factors;
  arma::mat increments(bridge.size(), count);
  for (int i = 0; i < count; ++i) {
    factors.push_back(slots[i].factor + 1);
    increments.col(i) = arma::vec(basketmc::bridge_increments(bridge[slots[i].point], times));
  }
  return Rcpp::List::create(Rcpp::Named("factors") = factors,
                            Rcpp::Named("increments") = increments);
}
