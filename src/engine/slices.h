// A simulation cut at the dates of its last layer, so that it can be stopped, stored and resumed.
// Early exercise needs that, to work backwards and to branch.
#pragma once

#include <functional>
#include <vector>

#include "engine/compile.h"
#include "program/program.h"

namespace basketmc {

// The state on a date is a list of rows: all that later dates need of the path so far.
struct Slice {
  Program step;   // from the state on the date before to the state on this one
  Program view;   // from this date's state to the outputs on this date
  Program ahead;  // from this state and the next: the same, and the increments on the next date
};

struct Slices {
  std::vector<Slice> dates;
  std::vector<Site> sites;
};

// `increments` names further outputs, which may read both a date and the one before it.
Slices slice(Simulation simulation, const std::vector<Output>& increments,
             const std::function<void()>& poll);

}  // namespace basketmc
