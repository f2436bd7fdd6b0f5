#include "model/bridge.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

namespace basketmc {
namespace {

// To 16 bits, so that numbers which are equal but for rounding tie.
double coarse(double x) {
  int exponent = 0;
  const double digits = std::round(std::ldexp(std::frexp(x, &exponent), 16));
  return std::ldexp(digits, exponent - 16);
}

// Up to four significant bits, so that a count of daily dates stays the same for weeks.
int rounded_up(int count) {
  int unit = 1;
  while (count > 16 * unit) unit *= 2;
  return (count + unit - 1) / unit * unit;
}

struct Span {
  int left, right, place;
};

// The halves of the spans that have a middle.
std::vector<Span> halved(const std::vector<Span>& spans, bool placed) {
  std::vector<Span> halves;
  for (const Span& span : spans) {
    const int middle = (span.left + span.right) / 2;
    const int place = placed ? 2 * span.place : 0;
    if (middle - span.left > 1) halves.push_back({span.left, middle, place});
    if (span.right - middle > 1) halves.push_back({middle, span.right, place + 1});
  }
  return halves;
}

void add_point(Bridge& bridge, const std::vector<double>& times, const Span& span, int date) {
  const double share = (times[date] - times[span.left]) / (times[span.right] - times[span.left]);
  const double sd = std::sqrt(share * (times[span.right] - times[date]));
  const int level = static_cast<int>(bridge.places.size());
  bridge.points.push_back({date, span.left, span.right, share, sd, level, span.place});
}

// The first `ends` may all be today, and have empty places.
void add_anchors(Bridge& bridge, const std::vector<double>& times, const std::vector<int>& ends) {
  const int count = static_cast<int>(ends.size()) - 1;
  std::vector<Span> spans;
  if (count > 1) spans.push_back({0, count, 0});
  for (; !spans.empty(); spans = halved(spans, false)) {
    int place = 0;
    for (const Span& span : spans) {
      const int date = ends[(span.left + span.right) / 2];
      if (date > 0) add_point(bridge, times, {ends[span.left], ends[span.right], place}, date);
      ++place;
    }
    bridge.places.push_back(place);
  }
}

// Each gap between anchors has places of its own, unless nearly all of those would be empty.
void add_steps(Bridge& bridge, const std::vector<double>& times, const std::vector<int>& ends) {
  std::size_t places = ends.size() - 1;
  std::vector<Span> spans;
  for (int gap = 0; gap < static_cast<int>(places); ++gap) {
    if (ends[gap + 1] - ends[gap] > 1) spans.push_back({ends[gap], ends[gap + 1], gap});
  }
  for (; !spans.empty(); places *= 2) {
    const bool placed = places <= 4 * times.size();
    int count = 0;
    for (Span span : spans) {
      if (!placed) span.place = count++;
      add_point(bridge, times, span, (span.left + span.right) / 2);
    }
    bridge.places.push_back(placed ? static_cast<int>(places) : count);
    spans = halved(spans, placed);
  }
}

}  // namespace

Bridge brownian_bridge(const std::vector<double>& times, const std::vector<int>& anchors) {
  const int last = static_cast<int>(times.size()) - 1;
  if (last == 0) return {};
  std::vector<int> ends;
  for (int date = 1; date < last; ++date) {
    if (anchors.empty() || std::binary_search(anchors.begin(), anchors.end(), date)) {
      ends.push_back(date);
    }
  }
  ends.push_back(last);
  const int count = static_cast<int>(ends.size());
  ends.insert(ends.begin(), rounded_up(count) - count + 1, 0);
  Bridge bridge{{{last, 0, 0, 0, std::sqrt(times[last]), 0, 0}}, {1}};
  add_anchors(bridge, times, ends);
  add_steps(bridge, times, ends);
  return bridge;
}

std::vector<Slot> ranked_slots(const Bridge& bridge, const Matrix& factor) {
  // A slot's importance is the variance that it adds, summed over shocks and time. That is about a
  // quarter as much on each level. Factors arrive in order, so none may outrank an earlier one.
  std::vector<double> strength(factor.columns);
  for (int column = 0; column < factor.columns; ++column) {
    for (int row = 0; row < factor.rows; ++row) {
      strength[column] += factor(row, column) * factor(row, column);
    }
    strength[column] = coarse(strength[column]);
    if (column > 0) strength[column] = std::min(strength[column], strength[column - 1]);
  }
  std::vector<std::vector<int>> levels(bridge.places.size());
  for (std::size_t at = 0; at < bridge.points.size(); ++at) {
    levels[bridge.points[at].level].push_back(static_cast<int>(at));
  }
  std::vector<std::pair<int, int>> groups;  // a level and a factor
  for (int level = 0; level < static_cast<int>(levels.size()); ++level) {
    for (int column = 0; column < factor.columns; ++column) groups.emplace_back(level, column);
  }
  std::stable_sort(groups.begin(), groups.end(), [&](const auto& a, const auto& b) {
    return std::ldexp(strength[a.second], -2 * a.first) >
           std::ldexp(strength[b.second], -2 * b.first);
  });
  std::vector<Slot> slots;
  int first = 0;
  for (const auto& [level, column] : groups) {
    for (const int point : levels[level]) {
      slots.push_back({column, point, first + bridge.points[point].place});
    }
    first += bridge.places[level];
  }
  return slots;
}

std::vector<double> bridge_increments(const BridgePoint& point, const std::vector<double>& times) {
  std::vector<double> increments(times.size() - 1);
  for (int date = point.left + 1; date <= std::max(point.right, point.date); ++date) {
    const double anchor = times[date <= point.date ? point.left : point.right];
    const double slope = point.sd / (times[point.date] - anchor);
    increments[date - 1] = slope * std::sqrt(times[date] - times[date - 1]);
  }
  return increments;
}

}  // namespace basketmc
