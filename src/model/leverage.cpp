#include "model/leverage.h"

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace basketmc {
namespace {

// The weight of the implicit stages, with which the scheme is stable for any correlation.
constexpr double kImplicit = 1.0 / 3;
// The fourth Hermite moment is of the third order in the correlation of the rate with the price.
constexpr int kRateMoments = 3;
// A node takes its neighbour's leverage if it has less weight than this, or than so many times the
// negative weight that the differences have left in it.
constexpr double kFaint = 1e-6;
constexpr double kDoubt = 10;
// Beyond these no leverage would serve, and the fit shows by how much.
constexpr double kLeastVariance = 0.01;
constexpr double kLeastShare = 0.01;
// Ripples under this share of a standard deviation are taken out, or they would feed on themselves.
constexpr double kSmoothing = 0.05;

// An operator's weights on the node below and the node above. They sum to 0 with the node's own,
// and are 0 at the ends unless they are set there.
struct Stencil {
  Values down, up;
  explicit Stencil(std::size_t size) : down(size), up(size) {}
};

// For a drift and a variance on each node.
template <class Drift, class Variance>
Stencil generator(const Values& nodes, Drift drift, Variance variance) {
  Stencil stencil(nodes.size());
  for (std::size_t i = 1; i + 1 < nodes.size(); ++i) {
    const double below = nodes[i] - nodes[i - 1];
    const double above = nodes[i + 1] - nodes[i];
    stencil.down[i] = (variance(i) - drift(i) * above) / (below * (below + above));
    stencil.up[i] = (variance(i) + drift(i) * below) / (above * (below + above));
  }
  return stencil;
}

// Rates that would be negative give way to an upwind difference, which keeps the drift.
Stencil variance_moves(const Values& nodes, double pull, double noise) {
  const auto drift = [&](std::size_t i) { return pull * (1 - nodes[i]); };
  const std::size_t last = nodes.size() - 1;
  if (last == 0) return Stencil(1);
  Stencil stencil = generator(nodes, drift, [&](std::size_t i) {
    const double upwind = drift(i) * ((drift(i) > 0 ? nodes[i + 1] : nodes[i - 1]) - nodes[i]);
    return std::max(noise * noise * nodes[i], upwind);
  });
  stencil.up[0] = drift(0) / (nodes[1] - nodes[0]);
  stencil.down[last] = -drift(last) / (nodes[last] - nodes[last - 1]);
  return stencil;
}

// v times the derivative in v, from the variance's own moves. With a central difference the price
// could follow a move that is never made, and the equation would be unstable.
Stencil slope_of_moves(const Values& nodes, const Stencil& moves) {
  Stencil stencil(nodes.size());
  for (std::size_t i = 1; i + 1 < nodes.size(); ++i) {
    const double below = nodes[i] - nodes[i - 1];
    const double above = nodes[i + 1] - nodes[i];
    const double variance = moves.down[i] * below * below + moves.up[i] * above * above;
    stencil.down[i] = -nodes[i] * moves.down[i] * below / (variance + 1e-300);
    stencil.up[i] = nodes[i] * moves.up[i] * above / (variance + 1e-300);
  }
  return stencil;
}

Values exponentials(Values values) {
  for (double& value : values) value = std::exp(value);
  return values;
}

// Positive values whose logarithms have taken one implicit step of diffusion.
Values smoothed(const Values& nodes, Values values, double squared_length) {
  const Stencil stencil = generator(
      nodes, [](std::size_t) { return 0.0; }, [&](std::size_t) { return 2 * squared_length; });
  Values shares(nodes.size());  // of the node above, once the one below is eliminated
  for (double& value : values) value = std::log(value);
  for (std::size_t j = 1; j < nodes.size(); ++j) {
    const double pivot = 1 / (1 + stencil.up[j] + stencil.down[j] * (1 - shares[j - 1]));
    shares[j] = stencil.up[j] * pivot;
    values[j] = (values[j] + stencil.down[j] * values[j - 1]) * pivot;
  }
  for (std::size_t j = nodes.size() - 1; j-- > 0;) values[j] += shares[j] * values[j + 1];
  return exponentials(values);
}

// Masses lie by moment, price and variance, the last running fastest.
class ForwardEquation {
 public:
  explicit ForwardEquation(const LeverageProblem& problem);

  // The leverage that the present masses ask for, with Dupire's variance of a step and their scale.
  Values ratios(int step, double scale) const;
  void advance(int step, const double* ratios);
  Values price_masses() const;

 private:
  struct Parts {
    Values price, variance, rest;
  };

  // The rates at which a mass moves to the next price.
  double down(std::size_t j, std::size_t i) const {
    return diffusion_.down[j] * levels_[i] + drift_.down[j];
  }
  double up(std::size_t j, std::size_t i) const {
    return diffusion_.up[j] * levels_[i] + drift_.up[j];
  }

  void lay_prices(int step, const double* ratios);
  void prepare(int step, const double* ratios);
  void apply(const Values& masses, Parts& parts);
  void add_flux(const Values& masses, int moment, double* rest);
  void solve_stages(Values& masses, const Parts& parts) const;
  void solve_prices(double* masses) const;
  void solve_variances(double* masses) const;

  const LeverageProblem& problem_;
  const Values& levels_;
  std::size_t rows_, width_, size_;
  int moments_;
  Stencil diffusion_, drift_, price_slope_, level_slope_, moves_;
  Values masses_, flux_, first_, roots_;
  Parts now_, later_;
  // Of the present step. The pivots are the inverse diagonals of the factored implicit stages.
  Values local_, price_pivots_, level_pivots_;
  double dt_ = 0, noise_ = 0, rate_variance_ = 0;
};

ForwardEquation::ForwardEquation(const LeverageProblem& problem)
    : problem_(problem),
      levels_(problem.variance.nodes),
      rows_(problem.places.size()),
      width_(levels_.size()),
      size_(rows_ * width_),
      moments_(problem.rate.vol > 0 ? kRateMoments : 1),
      diffusion_(rows_),
      drift_(rows_),
      price_slope_(rows_),
      level_slope_(width_),
      moves_(width_),
      masses_(moments_ * size_),
      flux_(size_),
      roots_(levels_),
      now_{masses_, masses_, masses_},
      later_(now_),
      local_(rows_),
      price_pivots_(size_),
      level_pivots_(width_) {
  for (double& root : roots_) root = std::sqrt(root);
  const auto mean = std::lower_bound(levels_.begin(), levels_.end(), 1.0) - levels_.begin();
  masses_[problem.start * width_ + mean] = 1;
}

Values ForwardEquation::price_masses() const {
  Values sums(rows_);
  for (std::size_t at = 0; at < size_; ++at) sums[at / width_] += masses_[at];
  return sums;
}

Values ForwardEquation::ratios(int step, double scale) const {
  Values mass(rows_), weighted(rows_), rate(rows_), doubt(rows_, kFaint);
  for (std::size_t j = 0; j < rows_; ++j) {
    for (std::size_t i = 0; i < width_; ++i) {
      mass[j] += masses_[j * width_ + i];
      weighted[j] += masses_[j * width_ + i] * levels_[i];
      doubt[j] += kDoubt * std::max(-masses_[j * width_ + i] * levels_[i], 0.0);
      if (moments_ > 1) rate[j] += masses_[size_ + j * width_ + i];
    }
  }
  // The rate's gap has mean 0, so its sum above a node is taken from the nearer tail.
  const auto start = static_cast<std::size_t>(problem_.start);
  Values above(rows_);
  double sum = 0;
  for (std::size_t j = 0; j < start; sum += rate[j++]) above[j] = -sum - rate[j] / 2;
  sum = 0;
  for (std::size_t j = rows_ - 1; j >= start; sum += rate[j--]) above[j] = sum + rate[j] / 2;
  Values found(rows_);
  const auto set = [&](std::size_t j, double neighbour) {
    found[j] = neighbour;
    if (j == 0 || j + 1 == rows_ || !(mass[j] > 0)) return;
    const double density =
        2 * mass[j] / (scale * (problem_.places[j + 1] - problem_.places[j - 1]));
    const double share = 1 - 2 * above[j] / (density * problem_.dupire[step * rows_ + j]);
    const double own = std::clamp(share, kLeastShare, 1 / kLeastShare) /
                       std::max(weighted[j] / mass[j], kLeastVariance);
    const double signal = std::max(weighted[j], 0.0);
    const double trust = signal * signal / (signal * signal + doubt[j] * doubt[j]);
    found[j] = neighbour * std::pow(own / neighbour, trust);
  };
  set(start, 1);
  for (std::size_t j = start + 1; j < rows_; ++j) set(j, found[j - 1]);
  for (std::size_t j = start; j-- > 0;) set(j, found[j + 1]);
  return smoothed(problem_.places, found, kSmoothing * kSmoothing);
}

void ForwardEquation::lay_prices(int step, const double* ratios) {
  const double scale = std::sqrt(problem_.scales[step] * problem_.scales[step + 1]);
  const double spreading = std::log(problem_.scales[step + 1] / problem_.scales[step]) / dt_;
  Values prices(rows_);
  for (std::size_t j = 0; j < rows_; ++j) {
    prices[j] = std::exp(scale * problem_.places[j]);
    local_[j] = problem_.dupire[step * rows_ + j] * ratios[j];
  }
  const auto none = [](std::size_t) { return 0.0; };
  const auto drift = [&](std::size_t j) {
    return prices[j] * (problem_.growth - spreading * scale * problem_.places[j]);
  };
  diffusion_ =
      generator(prices, none, [&](std::size_t j) { return local_[j] * prices[j] * prices[j]; });
  drift_ = generator(prices, drift, none);
  price_slope_ = generator(
      prices, [&](std::size_t j) { return prices[j]; }, none);
}

void ForwardEquation::prepare(int step, const double* ratios) {
  const double time = (problem_.times[step] + problem_.times[step + 1]) / 2;
  const ShortRate& rate = problem_.rate;
  dt_ = problem_.times[step + 1] - problem_.times[step];
  noise_ = problem_.variance.noise[step];
  rate_variance_ =
      -rate.vol * rate.vol * std::expm1(-2 * rate.reversion * time) / (2 * rate.reversion);
  moves_ = variance_moves(levels_, problem_.variance.pull[step], noise_);
  level_slope_ = slope_of_moves(levels_, moves_);
  const double h = kImplicit * dt_;
  lay_prices(step, ratios);
  for (std::size_t j = 0; j < rows_; ++j) {
    const std::size_t below = j > 0 ? j - 1 : 0;
    for (std::size_t i = 0; i < width_; ++i) {
      const double back = h * down(j, i) * up(below, i) * price_pivots_[below * width_ + i];
      price_pivots_[j * width_ + i] = 1 / (1 + h * (down(j, i) + up(j, i) - back));
    }
  }
  for (std::size_t i = 0; i < width_; ++i) {
    const double back =
        i > 0 ? h * h * moves_.down[i] * moves_.up[i - 1] * level_pivots_[i - 1] : 0;
    level_pivots_[i] = 1 / (1 + h * (moves_.down[i] + moves_.up[i]) - back);
  }
}

// The transpose of a stencil along a row.
void along_row(const Stencil& stencil, const double* from, double* to, std::size_t width) {
  for (std::size_t i = 0; i < width; ++i) to[i] = -(stencil.down[i] + stencil.up[i]) * from[i];
  for (std::size_t i = 1; i < width; ++i) to[i] += stencil.up[i - 1] * from[i - 1];
  for (std::size_t i = 1; i < width; ++i) to[i - 1] += stencil.down[i] * from[i];
}

// All that is explicit is a flow along the prices, but for the decay of the rate's moments.
void ForwardEquation::add_flux(const Values& masses, int moment, double* rest) {
  const double* own = masses.data() + moment * size_;
  const ShortRate& rate = problem_.rate;
  for (std::size_t j = 0; j < rows_; ++j) {
    double* flux = flux_.data() + j * width_;
    const double* row = own + j * width_;
    const double vol = std::sqrt(local_[j]);
    const double mixed = problem_.variance.rho * noise_ * vol;
    along_row(level_slope_, row, flux, width_);
    for (std::size_t i = 0; i < width_; ++i) flux[i] *= mixed;
    for (std::size_t i = 0; moment > 0 && i < width_; ++i) {
      const double covariance = rate.corr * rate.vol * vol * roots_[i] + rate_variance_;
      flux[i] += moment * covariance * (row - size_)[i];
      rest[j * width_ + i] -= moment * rate.reversion * row[i];
    }
    for (std::size_t i = 0; moment + 1 < moments_ && i < width_; ++i) {
      flux[i] += row[size_ + i];
      rest[j * width_ + i] -= row[size_ + i];
    }
  }
}

void ForwardEquation::apply(const Values& masses, Parts& parts) {
  std::fill(parts.price.begin(), parts.price.end(), 0);
  std::fill(parts.rest.begin(), parts.rest.end(), 0);
  for (int moment = 0; moment < moments_; ++moment) {
    const std::size_t first = moment * size_;
    add_flux(masses, moment, parts.rest.data() + first);
    for (std::size_t j = 0; j < rows_; ++j) {
      const std::size_t row = first + j * width_;
      along_row(moves_, masses.data() + row, parts.variance.data() + row, width_);
      if (j == 0 || j + 1 == rows_) continue;
      const auto spread = [&](Values& to, std::size_t at, double lower, double higher) {
        to[at - width_] += lower;
        to[at] -= lower + higher;
        to[at + width_] += higher;
      };
      for (std::size_t i = 0; i < width_; ++i) {
        const double mass = masses[row + i];
        const double flux = flux_[j * width_ + i];
        spread(parts.price, row + i, down(j, i) * mass, up(j, i) * mass);
        spread(parts.rest, row + i, price_slope_.down[j] * flux, price_slope_.up[j] * flux);
      }
    }
  }
}

void ForwardEquation::solve_prices(double* masses) const {
  const double h = kImplicit * dt_;
  for (std::size_t j = 0; j < rows_; ++j) {
    const std::size_t below = j > 0 ? j - 1 : 0;
    for (std::size_t i = 0; i < width_; ++i) {
      const std::size_t at = j * width_ + i;
      masses[at] = (masses[at] + h * up(below, i) * masses[below * width_ + i]) * price_pivots_[at];
    }
  }
  for (std::size_t j = rows_ - 1; j-- > 0;) {
    for (std::size_t i = 0; i < width_; ++i) {
      const std::size_t at = j * width_ + i;
      masses[at] += h * down(j + 1, i) * price_pivots_[at] * masses[at + width_];
    }
  }
}

// The prices run fastest here, so that no step waits for the one before.
void ForwardEquation::solve_variances(double* masses) const {
  const double h = kImplicit * dt_;
  for (std::size_t at = 0; at < size_; at += width_) masses[at] *= level_pivots_[0];
  for (std::size_t i = 1; i < width_; ++i) {
    const double rate = h * moves_.up[i - 1];
    for (std::size_t at = i; at < size_; at += width_) {
      masses[at] = (masses[at] + rate * masses[at - 1]) * level_pivots_[i];
    }
  }
  for (std::size_t i = width_ - 1; i-- > 0;) {
    const double rate = h * moves_.down[i + 1] * level_pivots_[i];
    for (std::size_t at = i; at < size_; at += width_) masses[at] += rate * masses[at + 1];
  }
}

void ForwardEquation::solve_stages(Values& masses, const Parts& parts) const {
  const double h = kImplicit * dt_;
  for (std::size_t first = 0; first < masses.size(); first += size_) {
    double* own = masses.data() + first;
    for (std::size_t at = 0; at < size_; ++at) own[at] -= h * parts.price[first + at];
    solve_prices(own);
    for (std::size_t at = 0; at < size_; ++at) own[at] -= h * parts.variance[first + at];
    solve_variances(own);
  }
}

void ForwardEquation::advance(int step, const double* ratios) {
  prepare(step, ratios);
  apply(masses_, now_);
  for (std::size_t at = 0; at < masses_.size(); ++at) {
    masses_[at] += dt_ * (now_.price[at] + now_.variance[at] + now_.rest[at]);
  }
  first_ = masses_;
  solve_stages(first_, now_);
  apply(first_, later_);
  for (std::size_t at = 0; at < masses_.size(); ++at) {
    const double implicit =
        later_.price[at] + later_.variance[at] - now_.price[at] - now_.variance[at];
    masses_[at] += dt_ * ((later_.rest[at] - now_.rest[at]) / 2 + (0.5 - kImplicit) * implicit);
  }
  solve_stages(masses_, now_);
  // Subnormal numbers would slow every later step.
  for (double& mass : masses_) mass = std::abs(mass) < 1e-100 ? 0 : mass;
}

}  // namespace

Leverage fit_leverage(const LeverageProblem& problem, const Values& given,
                      const std::function<void()>& poll) {
  ForwardEquation equation(problem);
  const std::size_t rows = problem.places.size();
  const int steps = static_cast<int>(problem.times.size()) - 1;
  Leverage found{given, {}};
  Values trend(rows, 1);
  for (int step = 0; step < steps; ++step) {
    if (given.empty()) {
      // The step takes the ratios at its start, moved on by half of their last change.
      const Values before = equation.ratios(step, problem.scales[step]);
      Values middle = before;
      for (std::size_t j = 0; j < rows; ++j) middle[j] *= trend[j];
      equation.advance(step, middle.data());
      const Values after = equation.ratios(step, problem.scales[step + 1]);
      const double dt = problem.times[step + 1] - problem.times[step];
      const double next = step + 1 < steps ? problem.times[step + 2] - problem.times[step + 1] : 0;
      for (std::size_t j = 0; j < rows; ++j) {
        found.ratios.push_back(std::sqrt(before[j] * after[j]));
        trend[j] =
            std::pow(std::clamp(after[j] / before[j], 0.8, 1.25), std::min(next / dt, 1.5) / 2);
      }
    } else {
      equation.advance(step, given.data() + step * rows);
    }
    const Values masses = equation.price_masses();
    found.masses.insert(found.masses.end(), masses.begin(), masses.end());
    poll();
  }
  return found;
}

}  // namespace basketmc
