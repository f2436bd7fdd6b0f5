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
#include "model/bridge.h"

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

// For each draw: its factor, and the increments that it causes in each step.
struct LeadingDraws {
  arma::uvec factors;
  arma::mat increments;
};

LeadingDraws leading_draws(const std::vector<double>& times, SEXP factor, int most) {
  const auto bridge = basketmc::brownian_bridge(times);
  const auto slots = basketmc::ranked_slots(bridge, basketmc::as_matrix(factor));
  const int count = std::min(most, static_cast<int>(slots.size()));
  LeadingDraws leading{arma::uvec(count), arma::mat(bridge.points.size(), count)};
  for (int i = 0; i < count; ++i) {
    leading.factors(i) = slots[i].factor;
    leading.increments.col(i) =
        arma::vec(basketmc::bridge_increments(bridge.points[slots[i].point], times));
  }
  return leading;
}

// How the log prices of a lognormal `law` answer to some draws, as cells by draws.
arma::mat cell_loadings(SEXP law, const arma::mat& factor, const LeadingDraws& draws) {
  const auto step_sd = Rcpp::as<arma::mat>(field(law, "step_sd"));
  const arma::uvec at = as_indices(field(law, "at"));
  // If today is one of the law's dates, it has a column but no increment.
  const arma::uword today = step_sd.n_cols - draws.increments.n_rows;
  arma::mat loadings(step_sd.n_rows * at.n_elem, draws.factors.n_elem, arma::fill::none);
  double* next = loadings.memptr();
  for (arma::uword draw = 0; draw < loadings.n_cols; ++draw) {
    const double* shocks = factor.colptr(draws.factors(draw));
    arma::vec sums(step_sd.n_rows, arma::fill::zeros);
    arma::uword step = today;
    for (const arma::uword last : at) {
      for (; step <= last; ++step) sums += draws.increments(step - today, draw) * step_sd.col(step);
      for (arma::uword asset = 0; asset < sums.n_elem; ++asset)
        *next++ = sums[asset] * shocks[asset];
    }
  }
  return loadings;
}

// As in R.
arma::mat by_term(SEXP terms, const arma::mat& by_cell) {
  const arma::uvec term = as_indices(field(terms, "term"));
  const arma::uvec cell = as_indices(field(terms, "cell"));
  const std::vector<double> exponent = as_doubles(field(terms, "exponent"));
  arma::mat sums(Rf_xlength(field(terms, "signs")), by_cell.n_cols, arma::fill::zeros);
  for (arma::uword column = 0; column < sums.n_cols; ++column) {
    for (arma::uword use = 0; use < term.n_elem; ++use) {
      sums.at(term[use], column) += exponent[use] * by_cell.at(cell[use], column);
    }
  }
  return sums;
}

}  // namespace

// Turns the `most` leading draws of a bridge over the `times` towards the terms' own directions.
// With one step, it turns all the draws of the factor itself. The list holds that `mixing`, and
// what is `left_out`, if anything.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_turn_draws(SEXP terms, SEXP law, const std::vector<double>& times, SEXP unrotated,
                          int most, bool conditional) {
  const auto factor = Rcpp::as<arma::mat>(unrotated);
  const bool bridge = times.size() > 2;
  const arma::mat by_cell =
      cell_loadings(law, factor,
                    bridge ? leading_draws(times, unrotated, most)
                           : LeadingDraws{arma::regspace<arma::uvec>(0, factor.n_cols - 1),
                                          arma::ones(times.size() - 1, factor.n_cols)});
  const arma::mat mixing = bridge ? arma::mat(arma::eye(by_cell.n_cols, by_cell.n_cols)) : factor;
  const auto [turned, out] =
      basketmc::turn_draws(as_terms(terms), by_term(terms, by_cell), mixing, conditional);
  if (!out.has_value()) return Rcpp::List::create(Named("mixing") = turned);
  return Rcpp::List::create(
      Named("mixing") = turned,
      Named("left_out") = Rcpp::List::create(
          Named("along") = plain(out->along), Named("root") = out->direction.root,
          Named("unit") = plain(out->direction.unit), Named("variances") = plain(out->variances),
          Named("spanned") = out->spanned, Named("typical") = out->typical,
          Named("exposure") = out->exposure, Named("rounding") = out->rounding,
          Named("unrotated") = unrotated,
          Named("cells_along") = arma::mat(by_cell * out->direction.unit)));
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

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_control_slopes(const std::vector<double>& values,
                                       const Rcpp::NumericMatrix& controls) {
  return basketmc::control_slopes(values, basketmc::as_matrix(controls));
}

// The `LeadingDraws` of the bridge, with factors that count from 1.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_leading_draws(const std::vector<double>& times, SEXP factor, int most) {
  const auto [factors, increments] = leading_draws(times, factor, most);
  return Rcpp::List::create(Named("factors") = arma::conv_to<std::vector<int>>::from(factors + 1),
                            Named("increments") = increments);
}
