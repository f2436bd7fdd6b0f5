// Runs the core without R, at each vector level, on one thread and on three. Each line of output
// has a case, a level, the threads, and one of the case's values.
#include <algorithm>
#include <cctype>
#include <cmath>
#include <cstdio>
#include <future>
#include <istream>
#include <numeric>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "engine/run.h"
#include "estimate/least-squares.h"
#include "exercise/bound.h"
#include "exercise/lattice.h"
#include "exercise/train.h"
#include "fourier/inversion.h"

using namespace basketmc;

namespace {

using Values = std::vector<double>;
using Equations = std::vector<std::pair<std::string, std::string>>;

void ignore_poll() {}
void ignore_progress(double /*share*/) {}

// Prefix notation, as in (* 2 (exp x)).
Expression read_expression(std::istream& text) {
  Expression expression;
  const bool call = (text >> std::ws).peek() == '(';
  if (call) text.get();
  while (text.peek() > ' ' && text.peek() != ')') expression.name += static_cast<char>(text.get());
  if (call) {
    expression.kind = Expression::Kind::kCall;
    while ((text >> std::ws).peek() != ')') expression.arguments.push_back(read_expression(text));
    text.get();
  } else if (std::isdigit(expression.name[0]) != 0) {
    expression.numbers.values = {std::stod(expression.name)};
  } else {
    expression.kind = Expression::Kind::kName;
  }
  return expression;
}

// Equal steps over a year, for one asset or for three that are correlated. The rate is 0.05.
Simulation market(int assets, int steps, Equations equations) {
  Simulation simulation;
  Layer& layer = simulation.layers.emplace_back();
  layer.name = "model";
  layer.parameters["vol"].values = Values(assets, 0.2);
  layer.initial["S"].values = Values(assets, 100);
  layer.initial["total"].values = {0};
  layer.inputs = {"S", "vol"};
  equations.insert(
      equations.end(),
      {{"S", "(* (lag S) (exp (+ (* (- 0.05 (/ (^ sd 2) 2)) dt) (* (* sd (sqrt dt)) z))))"},
       {"discount", "(exp (- (* 0.05 t)))"},
       {"total", "(+ (lag total) (mean S))"}});
  for (const auto& [variable, code] : equations) {
    std::istringstream text(code);
    layer.equations.push_back({variable, read_expression(text)});
  }
  for (int step = 0; step <= steps; ++step) {
    if (step > 0) layer.dates.push_back(step);
    simulation.shocks.times.push_back(static_cast<double>(step) / steps);
  }
  simulation.shocks.factor =
      assets == 1 ? Matrix{1, 1, {1}} : Matrix{3, 3, {1, 0.6, 0.48, 0, 0.8, 0.36, 0, 0, 0.8}};
  return simulation;
}

Values means(Simulation simulation, bool sobol, const RunSettings& settings) {
  simulation.shocks.bridge = sobol;
  Unrolled unrolled(std::move(simulation), ignore_poll);
  const Query query{{}, {{0, "result"}}, {}};
  const Compiled compiled = Compiler(unrolled, query, false).next().value_or(Compiled());
  Sampler sampler;
  sampler.seed = 1;
  sampler.antithetic = !sobol;
  sampler.sobol = sobol_dimensions(sobol ? compiled.program.dimensions : 0);
  Values values;
  for (const Moments& moments : run(compiled, sampler, {{1, 0, 1 << 17}}, settings)) {
    values.push_back(moments.mean);
  }
  return values;
}

// The value of a fitted policy for a put, and its mean duality gap.
Values bermudan(const RunSettings& settings) {
  constexpr int kDates = 8;
  Simulation simulation = market(1, kDates,
                                 {{"sd", "vol"},
                                  {"paid", "0"},
                                  {"payoff", "(max (- 100 S) 0)"},
                                  {"eligible", "(* (> payoff 0) (< t 1))"},
                                  {"weight", "1"},
                                  {"basis", "(^ (/ (- S 90) 10) (: 0 3))"}});
  std::vector<int>& dates = simulation.layers[0].dates;
  simulation.layers[0].inputs.clear();
  Layer regression;
  regression.name = "regression";
  regression.dates = dates;
  regression.dates.insert(regression.dates.begin(), 0);
  std::vector<Output> outputs;
  for (const char* name : {"discount", "paid", "payoff", "eligible", "weight", "basis"}) {
    simulation.layers[0].exports.emplace_back(name);
    regression.imports[name] = "model";
    outputs.push_back({1, name});
  }
  simulation.layers.push_back(regression);

  const Slices slices = slice(simulation, outputs, {}, ignore_poll);
  const Sampler sampler;
  const Engine engine{slices, sampler, kernels_for(settings.level)};
  const ThreadPool pool{settings.threads};
  Training training;
  training.samples = 1 << 15;
  training.grids = {std::vector<bool>(kDates + 1, true)};
  training.memory_limit = 1e9;
  training.keep = true;
  const Trained trained = train(engine, training, pool, ignore_progress)[0];
  Nesting nesting;
  nesting.first_stream = 2;
  nesting.outer_paths = 32;
  nesting.clear_margins = Values(kDates + 1, 1);
  const auto mean = [](const Values& values) {
    return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
  };
  return {mean(trained.values),
          mean(duality_gaps(engine, trained.policy, nesting, pool, ignore_progress))};
}

// The first item that throws on any thread.
Values first_failure(const RunSettings& settings) {
  try {
    const auto fail_late = [](std::size_t item, int /*thread*/) {
      if (item >= 500) throw EquationError(std::to_string(item));
    };
    ThreadPool{settings.threads}.for_each(1000, fail_late, ignore_progress);
  } catch (const EquationError& error) {
    return {std::stod(error.what())};
  }
  return {};
}

Values heston_call() {
  const Law law{1, 0, 0.04, 0.5, 0.04, 1, 0.1, 0, 0, 0, {}};
  return {100 * invert({law, {}, false, 1e-12, ignore_poll}, {{0, 1}})[0].value};
}

Values american_put() {
  constexpr int kSteps = 1000;
  const double up = std::exp(0.2 / std::sqrt(kSteps));
  const double growth = std::exp(0.05 / kSteps);
  return {lattice_value({100, 100, -1, up, 1 / up, (growth - 1 / up) / (up - 1 / up), 1 / growth,
                         std::vector<bool>(kSteps + 1, true)},
                        ignore_poll)};
}

std::vector<std::pair<std::string, Values>> run_cases(const RunSettings& settings) {
  const auto paying = [](int assets, int steps, const char* sd, const char* payoff) {
    return market(assets, steps,
                  {{"sd", sd},
                   {"value", std::string("(* discount ") + payoff + ")"},
                   {"result", "(c value (.gradient value))"}});
  };
  const char* call = "(max (- S 100) 0)";
  const char* asian = "(max (- (/ total step) 100) 0)";
  const char* smile = "(approx (c 1 90 110 1000) (* vol (c 1.5 1.2 0.9 0.8)) (lag S) 2)";
  const char* elastic = "(* vol (^ (/ (lag S) 100) (- 0.3)))";
  const char* others =
      "(c (pnorm (log (/ S 100))) (sort S) (round (min S) 1) (%% (max S) 7) (rpois 1 0.5) (runif 1)"
      " (.crossing (log (c S 300)) (c 0.3 0.2 0.1 0) 3 0))";
  return {{"call", means(paying(1, 1, "vol", call), true, settings)},
          {"asian", means(paying(3, 12, "vol", asian), false, settings)},
          {"asian_sobol", means(paying(3, 12, "vol", asian), true, settings)},
          {"local_vol", means(paying(1, 8, smile, call), true, settings)},
          {"cev", means(paying(1, 4, elastic, call), false, settings)},
          {"functions", means(market(3, 1, {{"sd", "vol"}, {"result", others}}), false, settings)},
          {"bermudan", bermudan(settings)},
          {"failure", first_failure(settings)},
          {"heston", heston_call()},
          {"lattice", american_put()}};
}

}  // namespace

// The package solves its regressions with R's LAPACK, which is not here. These are small and well
// conditioned, so Gauss-Jordan elimination serves.
std::vector<Values> basketmc::least_squares(const Values& products, int stride, int size,
                                            int targets) {
  std::vector<Values> rows(size);
  for (int a = 0; a < size; ++a) {
    for (int b = 0; b < size + targets; ++b)
      rows[a].push_back(products[std::max(a, b) * stride + std::min(a, b)]);
  }
  for (int pivot = 0; pivot < size; ++pivot) {
    for (int a = 0; a < size; ++a) {
      const double factor = a == pivot ? 0 : rows[a][pivot] / rows[pivot][pivot];
      for (int b = 0; b < size + targets; ++b) rows[a][b] -= factor * rows[pivot][b];
    }
  }
  std::vector<Values> slopes(targets, Values(size));
  for (int k = 0; k < targets; ++k) {
    for (int a = 0; a < size; ++a) slopes[k][a] = rows[a][size + k] / rows[a][a];
  }
  return slopes;
}

// RcppParallel needs R.
void basketmc::on_threads(int threads, const std::function<void(int)>& work) {
  std::vector<std::future<void>> others;
  for (int thread = 1; thread < threads; ++thread) {
    others.push_back(std::async(std::launch::async, work, thread));
  }
  work(0);
  for (std::future<void>& other : others) other.get();
}

int main() {
  RunSettings settings;
  settings.progress = ignore_progress;
  for (int level = 0; level <= static_cast<int>(best_vector_level()); ++level) {
    settings.level = static_cast<VectorLevel>(level);
    for (const int threads : {1, 3}) {
      settings.threads = threads;
      for (const auto& [name, values] : run_cases(settings)) {
        for (const double value : values) {
          std::printf("%s %d %d %.17g\n", name.c_str(), level, threads, value);
        }
      }
    }
  }
}
