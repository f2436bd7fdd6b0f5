// R's way into the engine. Failures come back as a list with a `failure` field, which R words.
#include "bind-convert.h"

#include <cstdint>
#include <new>
#include <string>
#include <vector>

#include "engine/run.h"

namespace {

using Rcpp::Named;

// An interrupt, or an expired time limit, unwinds the C++ stack and then goes on as R's own.
void check_interrupt() {
  Rcpp::unwindProtect([]() -> SEXP {
    R_CheckUserInterrupt();
    return R_NilValue;
  });
}

Rcpp::List failure(const std::string& kind, const std::string& message,
                   const basketmc::Site& site = {}) {
  return Rcpp::List::create(Named("failure") = kind, Named("message") = message,
                            Named("layer") = site.layer + 1, Named("equation") = site.equation + 1,
                            Named("time") = site.time);
}

basketmc::Workload as_workload(const Rcpp::NumericMatrix& segments) {
  basketmc::Workload workload;
  for (int i = 0; i < segments.nrow(); ++i) {
    workload.push_back({static_cast<std::uint64_t>(segments(i, 0)),
                        static_cast<std::uint64_t>(segments(i, 1)),
                        static_cast<std::uint64_t>(segments(i, 2))});
  }
  return workload;
}

Rcpp::List run_compiled(const basketmc::Compiled& compiled, const Rcpp::List& sampling,
                        const Rcpp::NumericMatrix& segments, const Rcpp::Function& progress) {
  const int dimensions = compiled.program.dimensions;
  const basketmc::Sampler sampler{
      static_cast<std::uint64_t>(static_cast<std::int64_t>(Rcpp::as<double>(sampling["seed"]))),
      Rcpp::as<bool>(sampling["antithetic"]),
      basketmc::sobol_dimensions(Rcpp::as<bool>(sampling["sobol"]) ? dimensions : 0)};
  const auto outputs = static_cast<int>(compiled.program.outputs.size());
  const bool keep = Rcpp::as<bool>(sampling["keep"]);

  basketmc::Workload workload = as_workload(segments);
  double paths = 0;
  for (basketmc::Segment& segment : workload) {
    // Without draws every path is the same.
    if (dimensions == 0 && !keep) segment.count = 1;
    if (keep) paths += static_cast<double>(segment.count) * (sampler.antithetic ? 2 : 1);
  }
  constexpr double kMostKept = 2.5e8;
  if (paths * outputs > kMostKept) {
    throw basketmc::TooLarge("Keeping these paths would take more than 2 GB.");
  }
  Rcpp::NumericMatrix kept = Rcpp::unwindProtect(
      [&]() -> SEXP { return Rf_allocMatrix(REALSXP, static_cast<int>(paths), outputs); });

  const basketmc::RunSettings settings{basketmc::as_level(sampling["level"]),
                                       Rcpp::as<int>(sampling["threads"]),
                                       [&](double share) {
                                         check_interrupt();
                                         if (share < 1) progress(share);
                                       },
                                       keep ? kept.begin() : nullptr};
  Rcpp::NumericMatrix means(outputs, segments.nrow());
  Rcpp::NumericMatrix squares(outputs, segments.nrow());
  R_xlen_t index = 0;
  for (const basketmc::Moments& moments : basketmc::run(compiled, sampler, workload, settings)) {
    means[index] = moments.mean;
    squares[index++] = moments.squares;
  }
  return Rcpp::List::create(Named("means") = means, Named("squares") = squares,
                            Named("paths") = kept, Named("lengths") = compiled.lengths,
                            Named("random") = dimensions > 0);
}

}  // namespace

// `segments` has a row for each segment: its stream, first sample and number of samples.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_simulate(const Rcpp::List& simulation, const Rcpp::List& sampling,
                        const Rcpp::NumericMatrix& segments, const Rcpp::Function& progress) {
  try {
    const basketmc::Compiled compiled =
        basketmc::compile(basketmc::as_simulation(simulation), check_interrupt);
    return run_compiled(compiled, sampling, segments, progress);
  } catch (const basketmc::NotFinite& error) {
    return failure("not_finite", error.what(), error.site);
  } catch (const basketmc::EquationError& error) {
    return failure("equation", error.what(), error.site);
  } catch (const basketmc::TooLarge& error) {
    return failure("too_large", error.what());
  } catch (const std::bad_alloc&) {
    return failure("too_large", "The simulation does not fit in this computer's memory.");
  }
}

// [[Rcpp::export(rng = false)]]
int cpp_best_vector_level() { return static_cast<int>(basketmc::best_vector_level()) + 1; }
