// A simulation cut at the dates of its last layer, so that it can be stopped, stored and resumed.
// Early exercise needs that, to work backwards and to branch.
#pragma once

#include <functional>
#include <vector>

#include "engine/simulation.h"
#include "program/program.h"

namespace basketmc {

// The state on a date is a list of rows: all that later dates need of the path so far. A date hands
// back to the one before it what the increments between them need of its own state and outputs, so
// that going backwards nothing is evaluated twice.
struct Slice {
  Program step;  // from the state on the date before to the state on this one
  Program view;  // from this date's state to the outputs on this date
  Program hand;  // from this date's state to what it hands back
  // From this state and what the next date hands back: the outputs, the increments on the next
  // date, and what this date hands back.
  Program ahead;
};

struct Slices {
  std::vector<Slice> dates;
  std::vector<Site> sites;
};

// `increments` names further outputs, which may read both a date and the one before it.
Slices slice(Simulation simulation, const std::vector<Output>& outputs,
             const std::vector<Output>& increments, const std::function<void()>& poll);

}  // namespace basketmc
