#include "bind-convert.h"

#include <algorithm>
#include <map>
#include <string>
#include <vector>

namespace basketmc {
namespace {

Numbers as_numbers(SEXP vector) {
  if (!Rf_isNumeric(vector) || Rf_xlength(vector) == 0) {
    throw EquationError("A constant is not a vector of numbers.");
  }
  return {Rcpp::as<std::vector<double>>(vector), Rf_isLogical(vector) != 0};
}

Expression as_expression(SEXP code) {
  if (Rf_isSymbol(code)) return {Expression::Kind::kName, CHAR(PRINTNAME(code)), {}, {}};
  if (TYPEOF(code) != LANGSXP) return {Expression::Kind::kNumbers, "", as_numbers(code), {}};
  Expression call{Expression::Kind::kCall, as_expression(CAR(code)).name, {}, {}};
  for (SEXP rest = CDR(code); rest != R_NilValue; rest = CDR(rest)) {
    call.arguments.push_back(as_expression(CAR(rest)));
  }
  return call;
}

std::vector<std::string> names_of(const Rcpp::List& list) {
  if (list.size() == 0) return {};
  return Rcpp::as<std::vector<std::string>>(list.names());
}

std::map<std::string, Numbers> as_named_numbers(const Rcpp::List& list) {
  std::map<std::string, Numbers> result;
  R_xlen_t index = 0;
  for (const std::string& name : names_of(list)) result[name] = as_numbers(list[index++]);
  return result;
}

Layer as_layer(const Rcpp::List& list) {
  Layer layer{{},
              as_named_numbers(list["parameters"]),
              as_named_numbers(list["initial"]),
              Rcpp::as<std::vector<int>>(list["dates"]),
              Rcpp::as<bool>(list["watched"])};
  const Rcpp::List equations = list["equations"];
  R_xlen_t index = 0;
  for (const std::string& name : names_of(equations)) {
    layer.equations.push_back({name, as_expression(equations[index++])});
  }
  return layer;
}

}  // namespace

Matrix as_matrix(const Rcpp::NumericMatrix& matrix) {
  return {matrix.nrow(), matrix.ncol(), {matrix.begin(), matrix.end()}};
}

Simulation as_simulation(const Rcpp::List& simulation) {
  const Rcpp::List shocks = simulation["shocks"];
  Simulation result{{Rcpp::as<std::vector<double>>(shocks["times"]), as_matrix(shocks["factor"]),
                     Rcpp::as<bool>(shocks["bridge"]), as_matrix(shocks["rotation"])},
                    {},
                    Rcpp::as<std::vector<std::string>>(simulation["outputs"])};
  const Rcpp::List layers = simulation["layers"];
  for (SEXP layer : layers) result.layers.push_back(as_layer(layer));
  return result;
}

VectorLevel as_level(int level) {
  return static_cast<VectorLevel>(std::clamp(level - 1, 0, static_cast<int>(best_vector_level())));
}

}  // namespace basketmc
