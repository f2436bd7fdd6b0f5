// R's way into the engine.
#include "bind-convert.h"

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "engine/run.h"
#include "engine/size.h"
#include "engine/threads.h"
#include "language/functions.h"

namespace {

using basketmc::field;
using Rcpp::Named;

basketmc::Workload as_workload(const Rcpp::NumericMatrix& segments) {
  basketmc::Workload workload;
  for (int i = 0; i < segments.nrow(); ++i) {
    workload.push_back({static_cast<std::uint64_t>(segments(i, 0)),
                        static_cast<std::uint64_t>(segments(i, 1)),
                        static_cast<std::uint64_t>(segments(i, 2))});
  }
  return workload;
}

// What compiling a query gave.
struct Answer {
  std::size_t cells = 0;
  std::vector<int> lengths;
  std::vector<basketmc::Tags> tags;
  std::optional<std::string> doubt;
  std::vector<basketmc::Compiled> programs{};
};

// A graph, and by their numbers the queries that may be run again on further paths.
struct Slot {
  std::unique_ptr<basketmc::Unrolled> graph;
  std::map<int, Answer> answers;
  std::size_t instructions = 0;
};

// About 50 MB.
constexpr std::size_t kMostKeptInstructions = 1 << 20;

// The sums of a query's cells, each a matrix of cells by segments, and perhaps each path's cells.
class Sums {
 public:
  Sums(std::size_t cells, SEXP simulation, SEXP settings, SEXP part)
      : simulation_(simulation),
        settings_(settings),
        earlier_(field(part, "earlier")),
        workload_(as_workload(field(part, "segments"))),
        keep_(basketmc::as_flag(field(part, "keep"))),
        means_(static_cast<int>(cells), static_cast<int>(workload_.size())),
        squares_(means_.nrow(), means_.ncol()) {
    const bool paired = basketmc::as_flag(field(field(simulation, "draws"), "antithetic"));
    double paths = 0;
    for (const basketmc::Segment& segment : workload_) {
      if (keep_) paths += static_cast<double>(segment.count) * (paired ? 2 : 1);
    }
    if (paths * static_cast<double>(cells) > Rf_asReal(field(settings, "most_kept"))) {
      throw basketmc::TooLarge(basketmc::Limit::kKeptPaths, "Too many paths are kept.");
    }
    kept_ = Rcpp::unwindProtect([&]() -> SEXP {
      return Rf_allocMatrix(REALSXP, static_cast<int>(paths), static_cast<int>(cells));
    });
  }

  // Runs the program of the next cells.
  void add(const basketmc::Compiled& compiled, const std::vector<int>& dimension_dates,
           const std::function<void(double)>& progress) {
    const auto cells = static_cast<int>(compiled.program.outputs.size());
    const int dimensions = compiled.program.dimensions;
    basketmc::Workload workload = workload_;
    // Without draws every path is the same.
    for (basketmc::Segment& segment : workload) {
      if (dimensions == 0 && !keep_) segment.count = 1;
    }
    const basketmc::RunSettings how{
        basketmc::as_level(Rf_asInteger(field(settings_, "level"))),
        Rf_asInteger(field(settings_, "threads")),
        [&](double share) { progress((done_ + share * cells) / means_.nrow()); },
        keep_ ? kept_.begin() + static_cast<R_xlen_t>(done_) * kept_.nrow() : nullptr};
    basketmc::Sampler sampler = basketmc::as_sampler(simulation_, settings_, dimensions);
    if (!sampler.branches.empty()) {
      sampler.dimension_dates = dimension_dates;
      sampler.dimension_dates.resize(dimensions, std::numeric_limits<int>::max());
    }
    int index = 0;
    for (const basketmc::Moments& moments :
         basketmc::run(compiled, sampler, workload, how, earlier(cells))) {
      means_(done_ + index % cells, index / cells) = moments.mean;
      squares_(done_ + index % cells, index / cells) = moments.squares;
      ++index;
    }
    done_ += cells;
    random_ = random_ || dimensions > 0;
    work_ += compiled.program.work();
  }

  Rcpp::List as_list(const Answer& answer, bool built) const {
    return Rcpp::List::create(
        Named("means") = means_, Named("squares") = squares_, Named("paths") = kept_,
        Named("lengths") = answer.lengths, Named("random") = random_, Named("built") = built,
        Named("work") = work_, Named("tags") = basketmc::tags_list(answer.tags),
        Named("doubt") = Rcpp::String(answer.doubt.value_or(""), CE_UTF8));
  }

 private:
  // Of the samples before each segment's first.
  std::vector<basketmc::Moments> earlier(int cells) const {
    std::vector<basketmc::Moments> moments;
    if (Rf_isNull(earlier_)) return moments;
    const Rcpp::NumericMatrix means(field(earlier_, "means"));
    const Rcpp::NumericMatrix squares(field(earlier_, "squares"));
    for (int segment = 0; segment < means.ncol(); ++segment) {
      for (int cell = done_; cell < done_ + cells; ++cell) {
        moments.push_back({static_cast<double>(workload_[segment].first), means(cell, segment),
                           squares(cell, segment)});
      }
    }
    return moments;
  }

  SEXP simulation_;
  SEXP settings_;
  SEXP earlier_;
  basketmc::Workload workload_;
  bool keep_;
  Rcpp::NumericMatrix means_, squares_, kept_;
  int done_ = 0;
  bool random_ = false;
  double work_ = 0;
};

}  // namespace

// A place in which `cpp_simulate()` may leave its graph for the next query.
// [[Rcpp::export(rng = false)]]
SEXP cpp_new_slot() { return Rcpp::XPtr<Slot>(new Slot()); }

// [[Rcpp::export(rng = false)]]
void cpp_empty_slot(SEXP slot) { *Rcpp::XPtr<Slot>(slot) = {}; }

// `part` holds the `segments`, `earlier` and `keep` of R's `run_graph()`.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_simulate(SEXP simulation, SEXP settings, SEXP part, const Rcpp::Function& progress) {
  return basketmc::or_failure([&] {
    SEXP given = field(simulation, "slot");
    Slot own;
    Slot* slot = Rf_isNull(given) ? &own : Rcpp::XPtr<Slot>(given).checked_get();
    const bool built = slot->graph == nullptr;
    if (built) {
      own.graph = std::make_unique<basketmc::Unrolled>(basketmc::as_simulation(simulation),
                                                       basketmc::check_interrupt);
      if (!own.graph->is_reusable()) slot = &own;
      slot->graph.swap(own.graph);
    }
    const std::function<void(double)> report = basketmc::as_progress(progress);
    const std::vector<int>& dates = slot->graph->timeline().dimension_dates();
    const int number = Rf_asInteger(field(simulation, "number"));
    if (const auto kept = slot->answers.find(number); kept != slot->answers.end()) {
      Sums sums(kept->second.cells, simulation, settings, part);
      for (const basketmc::Compiled& compiled : kept->second.programs)
        sums.add(compiled, dates, report);
      return sums.as_list(kept->second, false);
    }
    const basketmc::Query query = basketmc::as_query(simulation, slot->graph->times());
    basketmc::Compiler compiler(*slot->graph, query, slot != &own);
    Answer answer{compiler.cells(), compiler.lengths(), compiler.tags(), compiler.doubt()};
    Sums sums(answer.cells, simulation, settings, part);
    std::size_t instructions = slot->instructions;
    const auto keeps = [&] {
      return number != NA_INTEGER && slot != &own && instructions <= kMostKeptInstructions;
    };
    while (std::optional<basketmc::Compiled> compiled = compiler.next()) {
      sums.add(*compiled, dates, report);
      instructions += compiled->program.instructions.size();
      if (keeps()) answer.programs.push_back(*std::move(compiled));
    }
    const Rcpp::List found = sums.as_list(answer, built);
    if (keeps()) {
      slot->instructions = instructions;
      slot->answers.emplace(number, std::move(answer));
    }
    return found;
  });
}

// An empty list, or the failure.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_check_size(const Rcpp::List& simulation, double added, bool likeness) {
  return basketmc::or_failure([&] {
    basketmc::check_size(basketmc::as_simulation(simulation), added, likeness,
                         basketmc::check_interrupt);
    return Rcpp::List();
  });
}

// [[Rcpp::export(rng = false)]]
int cpp_best_vector_level() { return static_cast<int>(basketmc::best_vector_level()) + 1; }

// [[Rcpp::export(rng = false)]]
int cpp_usable_cores() { return basketmc::usable_cores(); }

// In seconds. It takes a tenth of the time of `proc.time()`.
// [[Rcpp::export(rng = false)]]
double cpp_clock() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// The fewest and most arguments of each function in the equation language.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_functions() {
  Rcpp::List table;
  for (const auto& [name, function] : basketmc::functions()) {
    table[name] = std::vector<int>{function.fewest_arguments, function.most_arguments};
  }
  return table;
}
