// R's way into early exercise. A policy is a list of two lists, with a vector for each date.
#include "bind-convert.h"

#include <vector>

#include "exercise/bound.h"
#include "exercise/lattice.h"
#include "exercise/train.h"
#include "language/expression.h"

namespace {

using Rcpp::as;
using Rcpp::Named;

// Slices the simulation and hands it to `work`.
template <class Work>
Rcpp::List with_engine(const Rcpp::List& simulation, const Rcpp::List& settings, Work work) {
  return basketmc::or_failure([&] {
    const basketmc::Slices slices = basketmc::slice(
        basketmc::as_simulation(simulation), basketmc::as_outputs(simulation, "outputs"),
        basketmc::as_outputs(simulation, "increments"), basketmc::check_interrupt);
    // All paths start from one state.
    if (slices.dates[0].view.inputs > 0) {
      throw basketmc::EquationError(
          "With early exercise, a variable that has a lag cannot take a random value today.");
    }
    const basketmc::Sampler sampler = basketmc::as_sampler(simulation, settings, 0);
    const basketmc::Kernels& kernels = basketmc::kernels_for(basketmc::as_level(settings["level"]));
    return work(basketmc::Engine{slices, sampler, kernels},
                basketmc::ThreadPool{as<int>(settings["threads"])});
  });
}

basketmc::Policy as_policy(const Rcpp::List& list) {
  const Rcpp::List continuation = list["continuation"];
  const Rcpp::List martingale = list["martingale"];
  basketmc::Policy policy;
  for (R_xlen_t date = 0; date < martingale.size(); ++date) {
    policy.push_back(
        {as<std::vector<double>>(continuation[date]), as<std::vector<double>>(martingale[date])});
  }
  return policy;
}

Rcpp::List as_list(const basketmc::Trained& trained) {
  std::vector<std::vector<double>> continuation;
  std::vector<std::vector<double>> martingale;
  for (const basketmc::Decision& decision : trained.policy) {
    continuation.push_back(decision.continuation);
    martingale.push_back(decision.martingale);
  }
  return Rcpp::List::create(Named("continuation") = continuation, Named("martingale") = martingale,
                            Named("noise") = trained.noise, Named("values") = trained.values,
                            Named("stops") = trained.stops);
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_train(const Rcpp::List& simulation, const Rcpp::List& settings,
                     const Rcpp::List& plan, const Rcpp::Function& progress) {
  const basketmc::Training training{as<std::uint64_t>(plan["stream"]),
                                    as<std::uint64_t>(plan["samples"]),
                                    as<std::vector<std::vector<bool>>>(plan["grids"]),
                                    as<double>(plan["fewest_paths"]),
                                    as<double>(plan["focus"]),
                                    as<bool>(plan["rare_events"]),
                                    as<double>(plan["memory_limit"]),
                                    as<bool>(plan["keep"]),
                                    as<std::vector<int>>(plan["next_dates"])};
  return with_engine(
      simulation, settings, [&](const basketmc::Engine& engine, basketmc::ThreadPool pool) {
        Rcpp::List results;
        for (const basketmc::Trained& trained :
             basketmc::train(engine, training, pool, basketmc::as_progress(progress))) {
          results.push_back(as_list(trained));
        }
        return results;
      });
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_duality_gaps(const Rcpp::List& simulation, const Rcpp::List& settings,
                            const Rcpp::List& plan, const Rcpp::Function& progress) {
  const basketmc::Nesting nesting{
      as<std::uint64_t>(plan["stream"]), as<std::size_t>(plan["outer_paths"]),
      as<int>(plan["inner_blocks"]), as<std::vector<double>>(plan["clear_margins"])};
  const basketmc::Policy policy = as_policy(plan["policy"]);
  return with_engine(
      simulation, settings, [&](const basketmc::Engine& engine, basketmc::ThreadPool pool) {
        return Rcpp::List::create(Named("gaps") =
                                      basketmc::duality_gaps(engine, policy, nesting, pool,
                                                             basketmc::as_progress(progress)));
      });
}

// [[Rcpp::export(rng = false)]]
double cpp_lattice_value(const Rcpp::List& tree) {
  return basketmc::lattice_value(
      {tree["spot"], tree["strike"], tree["sign"], tree["up"], tree["down"], tree["probability"],
       tree["discount"], as<std::vector<bool>>(tree["open"]),
       tree.containsElementNamed("cash") ? as<std::vector<double>>(tree["cash"])
                                         : std::vector<double>()},
      basketmc::check_interrupt);
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_local_premiums(const Rcpp::List& fields, const std::vector<double>& strikes,
                                       const std::vector<double>& signs) {
  const auto read = [&fields](const char* name) { return as<std::vector<double>>(fields[name]); };
  const basketmc::LocalGrid grid{read("nodes"), read("scales"), read("cash"), read("discounts"),
                                 read("variances")};
  std::vector<double> premiums(strikes.size());
  for (size_t at = 0; at < strikes.size(); ++at) {
    premiums[at] = basketmc::local_premium(grid, as<int>(fields["start"]), strikes[at], signs[at]);
    basketmc::check_interrupt();
  }
  return premiums;
}
