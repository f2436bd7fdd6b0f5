#include "bind-convert.h"

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <map>
#include <memory>
#include <new>
#include <string>
#include <utility>
#include <vector>

#include "program/gradient.h"

namespace basketmc {
namespace {

std::vector<std::string> as_strings(SEXP vector) {
  std::vector<std::string> strings(Rf_xlength(vector));
  R_xlen_t index = 0;
  for (std::string& string : strings) string = CHAR(STRING_ELT(vector, index++));
  return strings;
}

std::vector<std::string> names_of(SEXP vector) {
  return as_strings(Rf_getAttrib(vector, R_NamesSymbol));
}

// Labels must be compared in one encoding.
Names as_names(SEXP vector) {
  Names names(Rf_xlength(vector));
  R_xlen_t index = 0;
  for (std::string& name : names) name = Rf_translateCharUTF8(STRING_ELT(vector, index++));
  return names;
}

SharedLabels as_listing(SEXP names) {
  if (Rf_isNull(names)) return nullptr;
  return std::make_shared<const Labels>(Labels{Labels::Order::kListed, as_names(names)});
}

// The reverse of `labels_list()`.
SharedLabels as_labels(SEXP list) {
  if (Rf_isNull(list)) return nullptr;
  Labels labels{static_cast<Labels::Order>(Rf_asInteger(field(list, "order"))),
                as_names(field(list, "names")), as_names(field(list, "source")).at(0)};
  labels.picked = as_flag(field(list, "picked"));
  for (SEXP listing : Rcpp::List(field(list, "listings"))) {
    labels.listings.push_back(as_labels(listing));
  }
  return std::make_shared<const Labels>(std::move(labels));
}

Rcpp::CharacterVector names_vector(const Names& names) {
  Rcpp::CharacterVector vector(names.size());
  R_xlen_t index = 0;
  for (const std::string& name : names) vector[index++] = Rcpp::String(name, CE_UTF8);
  return vector;
}

Rcpp::RObject labels_list(const SharedLabels& labels) {
  if (labels == nullptr) return {};
  Rcpp::List listings;
  for (const SharedLabels& listing : labels->listings) listings.push_back(labels_list(listing));
  using Rcpp::Named;
  return static_cast<SEXP>(Rcpp::List::create(Named("order") = static_cast<int>(labels->order),
                                              Named("names") = names_vector(labels->names),
                                              Named("source") = names_vector({labels->source}),
                                              Named("listings") = listings,
                                              Named("picked") = labels->picked));
}

// A value that came from the engine has its `tags` as an attribute. Any other has only names.
Tags as_tags(SEXP vector) {
  SEXP tags = Rf_getAttrib(vector, Rf_install("tags"));
  if (!Rf_isNull(tags)) {
    return {as_labels(field(tags, "elements")), nullptr, as_labels(field(tags, "among"))};
  }
  SEXP sides = Rf_getAttrib(vector, R_DimNamesSymbol);
  if (Rf_length(sides) != 2) return {as_listing(Rf_getAttrib(vector, R_NamesSymbol))};
  const bool matrix = Rf_nrows(vector) > 1 && Rf_ncols(vector) > 1;
  if (!matrix) return {as_listing(VECTOR_ELT(sides, Rf_nrows(vector) > 1 ? 0 : 1))};
  return {as_listing(VECTOR_ELT(sides, 0)), as_listing(VECTOR_ELT(sides, 1))};
}

Numbers as_numbers(SEXP vector, bool labelled) {
  if (labelled && TYPEOF(vector) == STRSXP) return {{}, false, 0, {}, as_names(vector)};
  if (!Rf_isNumeric(vector) || Rf_xlength(vector) == 0) {
    throw EquationError("A constant is not a vector of numbers.");
  }
  return {as_doubles(vector), Rf_isLogical(vector) != 0, Rf_isMatrix(vector) ? Rf_nrows(vector) : 0,
          labelled ? as_tags(vector) : Tags{}};
}

const char* name_of(SEXP code) { return TYPEOF(code) == SYMSXP ? CHAR(PRINTNAME(code)) : ""; }

// Fills the tree in place, since moving its nodes would take as long again.
void read_expression(SEXP code, Expression& expression, bool labelled) {
  if (TYPEOF(code) == SYMSXP) {
    expression.kind = Expression::Kind::kName;
    expression.name = name_of(code);
  } else if (TYPEOF(code) != LANGSXP) {
    expression.numbers = as_numbers(code, labelled);
  } else if (CAR(code) == R_DollarSymbol) {
    // `layer$name`, or approx(...)$y
    const bool qualified = TYPEOF(CADR(code)) != LANGSXP;
    read_expression(qualified ? CADDR(code) : CADR(code), expression, labelled);
    if (qualified) expression.layer = name_of(CADR(code));
  } else {
    expression.kind = Expression::Kind::kCall;
    expression.name = name_of(CAR(code));
    if (labelled && expression.name == "c") {
      const Rcpp::RObject names(Rf_getAttrib(CDR(code), R_NamesSymbol));
      expression.argument_names = as_names(names);
    }
    expression.arguments.resize(Rf_length(code) - 1);
    for (Expression& argument : expression.arguments) {
      code = CDR(code);
      read_expression(CAR(code), argument, labelled);
    }
  }
}

std::map<std::string, Numbers> as_named_numbers(SEXP list, bool labelled) {
  std::map<std::string, Numbers> result;
  R_xlen_t index = 0;
  for (const std::string& name : names_of(list))
    result[name] = as_numbers(VECTOR_ELT(list, index++), labelled);
  return result;
}

// The position of each date among `times`, or kNone.
std::vector<int> as_steps(SEXP dates, const std::vector<double>& times) {
  std::vector<int> steps;
  for (const double date : as_doubles(dates)) {
    const auto found = std::lower_bound(times.begin(), times.end(), date);
    const bool known = found != times.end() && *found == date;
    steps.push_back(known ? static_cast<int>(found - times.begin()) : kNone);
  }
  return steps;
}

// Each column holds the first and the last of some evenly spaced knots, and then their values.
std::vector<std::shared_ptr<const Table>> as_tables(SEXP matrices) {
  std::vector<std::shared_ptr<const Table>> tables;
  for (R_xlen_t at = 0; at < Rf_xlength(matrices); ++at) {
    const Rcpp::NumericMatrix matrix(VECTOR_ELT(matrices, at));
    const int cells = matrix.nrow() - 3;
    for (int index = 0; index < matrix.ncol(); ++index) {
      const double* column = matrix.begin() + static_cast<R_xlen_t>(index) * matrix.nrow();
      const double density = cells < 1 ? 0 : cells / (column[1] - column[0]);
      if (!(density > 0)) throw EquationError("A table needs knots that rise.");
      tables.push_back(std::make_shared<const Table>(
          Table{cells, column[0], density, {}, {column + 2, column + matrix.nrow()}}));
    }
  }
  return tables;
}

Layer as_layer(SEXP list, const std::vector<double>& times) {
  const Names assets = as_names(field(list, "assets"));
  const bool labelled = !assets.empty();
  Layer layer{CHAR(Rf_asChar(field(list, "name"))),
              {},
              as_named_numbers(field(list, "parameters"), labelled),
              as_named_numbers(field(list, "initial"), labelled),
              as_strings(field(list, "inputs")),
              {},
              as_strings(field(list, "exports")),
              as_steps(field(list, "dates"), times),
              as_flag(field(list, "checked")),
              as_tables(field(list, "tables")),
              assets,
              as_names(field(list, "relisted"))};
  SEXP imports = field(list, "imports");
  R_xlen_t index = 0;
  for (const std::string& name : names_of(imports)) {
    layer.imports[name] = CHAR(STRING_ELT(imports, index++));
  }
  SEXP equations = field(list, "equations");
  layer.equations.reserve(Rf_xlength(equations));
  index = 0;
  for (std::string& name : names_of(equations)) {
    layer.equations.push_back({std::move(name), {}});
    read_expression(VECTOR_ELT(equations, index++), layer.equations.back().value, labelled);
  }
  return layer;
}

std::vector<Layer> as_layers(SEXP list, const std::vector<double>& times) {
  std::vector<Layer> layers;
  for (R_xlen_t index = 0; index < Rf_xlength(list); ++index) {
    layers.push_back(as_layer(VECTOR_ELT(list, index), times));
  }
  return layers;
}

// R counts from 1.
std::vector<int> as_positions(SEXP vector) {
  std::vector<int> positions;
  for (const double number : as_doubles(vector)) positions.push_back(static_cast<int>(number) - 1);
  return positions;
}

Rcpp::List failure(const std::string& kind, const std::string& message, const Site& site = {}) {
  using Rcpp::Named;
  return Rcpp::List::create(Named("failure") = kind, Named("message") = message,
                            Named("layer") = site.layer + 1, Named("equation") = site.equation + 1,
                            Named("time") = site.time);
}

std::string kind_of(Limit limit) {
  switch (limit) {
    case Limit::kTraining:
      return "training_too_large";
    case Limit::kKeptPaths:
      return "paths_too_large";
    case Limit::kProgram:
      break;
  }
  return "program_too_large";
}

}  // namespace

SEXP field(SEXP list, const char* name) {
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  const R_xlen_t count = Rf_xlength(names);
  if (count == 0) return R_NilValue;
  // R keeps one copy of each string, so addresses can be compared.
  const SEXP* first = STRING_PTR_RO(names);
  const SEXP* found = std::find(first, first + count, PRINTNAME(Rf_install(name)));
  return found == first + count ? R_NilValue : VECTOR_ELT(list, found - first);
}

Rcpp::List tags_list(const std::vector<Tags>& tags) {
  Rcpp::List list(tags.size());
  R_xlen_t index = 0;
  for (const Tags& one : tags) {
    if (one.elements != nullptr || one.among != nullptr) {
      list[index] = Rcpp::List::create(Rcpp::Named("elements") = labels_list(one.elements),
                                       Rcpp::Named("among") = labels_list(one.among));
    }
    ++index;
  }
  return list;
}

bool as_flag(SEXP flag) { return Rf_asLogical(flag) == TRUE; }

std::vector<double> as_doubles(SEXP vector) {
  const R_xlen_t count = Rf_xlength(vector);
  if (count == 0) return {};
  if (TYPEOF(vector) == REALSXP) return {REAL(vector), REAL(vector) + count};
  return Rcpp::as<std::vector<double>>(vector);
}

Matrix as_matrix(SEXP matrix) { return {Rf_nrows(matrix), Rf_ncols(matrix), as_doubles(matrix)}; }

std::vector<Output> as_outputs(SEXP simulation, const char* name) {
  SEXP given = field(simulation, name);
  const bool numbered = TYPEOF(given) == VECSXP;
  const int last = Rf_length(field(simulation, "layers")) + Rf_length(field(simulation, "top"));
  std::vector<Output> outputs;
  R_xlen_t index = 0;
  for (const std::string& variable : numbered ? names_of(given) : as_strings(given)) {
    outputs.push_back({(numbered ? Rf_asInteger(VECTOR_ELT(given, index++)) : last) - 1, variable});
  }
  return outputs;
}

Simulation as_simulation(SEXP simulation) {
  SEXP draws = field(simulation, "draws");
  SEXP layers = field(simulation, "layers");
  SEXP model = VECTOR_ELT(layers, 0);
  std::vector<double> times = as_doubles(field(model, "dates"));
  times.insert(times.begin(), 0);
  return {{times,
           as_matrix(field(draws, "factor")),
           as_flag(field(draws, "bridge")),
           as_matrix(field(draws, "rotation")),
           {as_matrix(field(draws, "tilts")), as_steps(field(draws, "horizons"), times)},
           as_steps(field(draws, "anchors"), times)},
          as_layers(layers, times),
          as_doubles(field(model, "time_shifts")),
          as_steps(field(draws, "skipped"), times)};
}

Query as_query(SEXP simulation, const std::vector<double>& times) {
  Query query{as_layers(field(simulation, "top"), times), as_outputs(simulation, "outputs"), {}};
  SEXP scenarios = field(simulation, "scenarios");
  for (R_xlen_t index = 0; index < Rf_xlength(scenarios); ++index) {
    SEXP scenario = VECTOR_ELT(scenarios, index);
    query.scenarios.push_back({as_positions(field(scenario, "inputs")),
                               as_doubles(field(scenario, "shifts")),
                               as_positions(field(scenario, "elements"))});
  }
  return query;
}

Sampler as_sampler(SEXP simulation, SEXP settings, int dimensions) {
  SEXP draws = field(simulation, "draws");
  Sampler sampler{
      static_cast<std::uint64_t>(static_cast<std::int64_t>(Rf_asReal(field(settings, "seed")))),
      as_flag(field(draws, "antithetic")),
      sobol_dimensions(as_flag(field(draws, "sobol")) ? dimensions : 0)};
  for (const double generator : as_doubles(field(draws, "lattice"))) {
    sampler.lattice.emplace_back(static_cast<int>(generator));
  }
  for (const double step : as_doubles(field(draws, "branches"))) {
    sampler.branches.push_back(static_cast<int>(step));
  }
  SEXP given = field(draws, "given");
  if (given != R_NilValue) {
    sampler.given = REAL(given);
    sampler.given_paths = Rf_nrows(given);
  }
  return sampler;
}

void check_interrupt() {
  Rcpp::unwindProtect([]() -> SEXP {
    R_CheckUserInterrupt();
    return R_NilValue;
  });
}

std::function<void(double)> as_progress(const Rcpp::Function& report) {
  using Clock = std::chrono::steady_clock;
  // Short runs are over before the first report, and so never load the progress bar.
  return [&report, due = Clock::now() + std::chrono::milliseconds(500)](double share) mutable {
    check_interrupt();
    if (share < 1 && Clock::now() > due) {
      report(share);
      due = Clock::now() + std::chrono::milliseconds(100);
    }
  };
}

Rcpp::List or_failure(const std::function<Rcpp::List()>& work) {
  try {
    return work();
  } catch (const NotFinite& error) {
    return failure("not_finite", error.what(), error.site);
  } catch (const EquationError& error) {
    return failure("equation", error.what(), error.site);
  } catch (const TooLarge& error) {
    return failure(kind_of(error.limit), error.what());
  } catch (const NoDerivative& error) {
    return failure("no_derivative", error.what());
  } catch (const std::bad_alloc&) {
    return failure(kind_of(Limit::kProgram),
                   "The simulation does not fit in this computer's memory.");
  }
}

VectorLevel as_level(int level) {
  return static_cast<VectorLevel>(std::clamp(level - 1, 0, static_cast<int>(best_vector_level())));
}

}  // namespace basketmc
