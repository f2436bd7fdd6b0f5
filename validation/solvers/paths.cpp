// Textbook Euler paths of any number of assets, for the contracts that no grid holds. Heston's
// variance is fully truncated, and prices step in their logarithms.

// [[Rcpp::plugins(cpp17)]]
// [[Rcpp::depends(BH)]]
#include <Rcpp.h>

#include <algorithm>
#include <array>
#include <boost/random/mersenne_twister.hpp>
#include <boost/random/normal_distribution.hpp>
#include <cmath>
#include <string>
#include <vector>

namespace {

using Rcpp::NumericMatrix;
using Vector = std::vector<double>;

// Draws that are the same with any standard library.
class Draws {
 public:
  explicit Draws(int seed) : engine_(seed) {}

  double uniform() { return (static_cast<double>(engine_() >> 11) + 0.5) * 0x1p-53; }
  double normal() { return normal_(engine_); }

  // By inversion, so that a bumped mean takes the same draw.
  int poisson(double mean) {
    double chance = std::exp(-mean), left = uniform() - chance;
    int count = 0;
    while (left > 0 && chance > 0) left -= chance *= mean / ++count;
    return count;
  }

 private:
  boost::random::mt19937_64 engine_;
  boost::random::normal_distribution<double> normal_;
};

// What a case's market has for each asset. A field that it lacks is empty.
struct Market {
  explicit Market(const Rcpp::List& fields) {
    const auto read = [&fields](const char* name) {
      return fields.containsElementNamed(name) ? Rcpp::as<Vector>(fields[name]) : Vector();
    };
    spot = read("spot"), beta = read("beta"), v0 = read("v0"), kappa = read("kappa");
    theta = read("theta"), vol_of_vol = read("vol_of_vol"), rho = read("rho");
    fx_vol = read("fx_vol"), fx_corr = read("fx_corr"), intensity = read("intensity");
    jump_mean = read("jump_mean"), jump_sd = read("jump_sd"), vol_corr = read("vol_corr");
  }

  Vector spot, beta, v0, kappa, theta, vol_of_vol, rho, fx_vol, fx_corr, intensity, jump_mean,
      jump_sd, vol_corr;
};

struct Asset {
  double log_price, variance;
};

// One step. `move` and `own` are increments of the price's Brownian motion and of an independent
// one, and `variance` is the price's where it is not random.
inline void advance(Asset& asset, const Market& market, size_t i, double growth, double variance,
                    double dt, double move, double own) {
  if (!market.v0.empty()) variance = std::max(asset.variance, 0.0);
  if (!market.beta.empty()) {
    // A price that has fallen this far is as good as absorbed at 0.
    if (asset.log_price < -5) return;
    variance *= std::exp(2 * (market.beta[0] - 1) * (asset.log_price - std::log(100.0)));
  }
  const double vol = std::sqrt(variance);
  if (!market.v0.empty()) {
    if (!market.fx_vol.empty()) growth -= market.fx_corr[i] * market.fx_vol[i] * vol;
    const double rho = market.rho[i], shock = rho * move + std::sqrt(1 - rho * rho) * own;
    asset.variance +=
        market.kappa[i] * (market.theta[i] - variance) * dt + market.vol_of_vol[i] * vol * shock;
  }
  asset.log_price += (growth - variance / 2) * dt + vol * move;
}

enum class Kind { kSum, kGeometric, kBestOf, kWorstOf };

Kind kind_of(const std::string& name) {
  if (name == "best_of") return Kind::kBestOf;
  if (name == "worst_of") return Kind::kWorstOf;
  return name == "geometric" ? Kind::kGeometric : Kind::kSum;
}

// `coming` is what each price holds beside the part that is simulated.
double level_of(const std::vector<Asset>& assets, Kind kind, const Vector& weights, double coming) {
  const bool geometric = kind == Kind::kGeometric;
  const auto term = [&](size_t i) {
    const double price = std::exp(assets[i].log_price) + coming;
    return weights[i] * (geometric ? std::log(price) : price);
  };
  double level = term(0);
  for (size_t i = 1; i < assets.size(); ++i) {
    level = kind == Kind::kBestOf    ? std::max(level, term(i))
            : kind == Kind::kWorstOf ? std::min(level, term(i))
                                     : level + term(i);
  }
  return geometric ? std::exp(level) : level;
}

}  // namespace

// The underlying's level at the end of each of some periods, in which nothing changes.
//
// fields    A case's market.
// on        A case's underlying.
// factor    The lower Cholesky factor of the correlations.
// periods   A list: each one's `length` and count of `double_steps`; and `growth`, `variance` and
//           the `cash` dividend at its end, each a matrix of assets by periods. And for
//           today and each end, the value of the escrowed dividends that are `coming`.
// pairs     How many antithetic pairs.
// Returns two matrices, paths by periods, on the same draws: with `fine` steps, and with `coarse`
// ones of twice the length.
// [[Rcpp::export]]
Rcpp::List euler_levels(Rcpp::List fields, Rcpp::List on, Rcpp::NumericMatrix factor,
                        Rcpp::List periods, int pairs, int seed) {
  const Market market(fields);
  const Kind kind = kind_of(Rcpp::as<std::string>(on["kind"]));
  const auto weights = Rcpp::as<Vector>(on["weights"]);
  const auto lengths = Rcpp::as<Vector>(periods["length"]);
  const auto double_steps = Rcpp::as<std::vector<int>>(periods["double_steps"]);
  const NumericMatrix growth = periods["growth"], variance = periods["variance"];
  const NumericMatrix cash = periods["cash"];
  const auto coming = Rcpp::as<Vector>(periods["coming"]);
  const size_t count = market.spot.size();
  const double shared = market.vol_corr.empty() ? 0 : market.vol_corr[0];
  const int dates = static_cast<int>(lengths.size());

  Draws draws(seed);
  std::array<NumericMatrix, 2> levels{NumericMatrix(2 * pairs, dates),
                                      NumericMatrix(2 * pairs, dates)};
  // The fine path, its mirror image, and the two coarse ones.
  std::array<std::vector<Asset>, 4> paths;
  std::array<Vector, 2> normals{Vector(count), Vector(count)};

  for (int pair = 0; pair < pairs; ++pair) {
    for (auto& path : paths) {
      path.clear();
      for (size_t i = 0; i < count; ++i) {
        path.push_back(
            {std::log(market.spot[i] - coming[0]), market.v0.empty() ? 0 : market.v0[i]});
      }
    }
    for (int date = 0; date < dates; ++date) {
      const double dt = lengths[date] / (2 * double_steps[date]), root = std::sqrt(dt);
      for (int step = 0; step < double_steps[date]; ++step) {
        std::array<double, 2> common{};
        if (shared > 0) common = {root * draws.normal(), root * draws.normal()};
        for (size_t i = 0; i < count; ++i) {
          std::array<double, 2> move{}, own{};
          for (int half = 0; half < 2; ++half) {
            normals[half][i] = root * draws.normal();
            for (size_t j = 0; j <= i; ++j) move[half] += factor(i, j) * normals[half][j];
            if (market.v0.empty()) continue;
            own[half] =
                std::sqrt(shared) * common[half] + std::sqrt(1 - shared) * root * draws.normal();
          }
          for (int mirror = 0; mirror < 2; ++mirror) {
            const auto take = [&](int path, double span, double by, double own_by) {
              const double sign = 1 - 2 * mirror;
              advance(paths[path][i], market, i, growth(i, date), variance(i, date), span,
                      sign * by, sign * own_by);
            };
            take(mirror, dt, move[0], own[0]);
            take(mirror, dt, move[1], own[1]);
            take(2 + mirror, 2 * dt, move[0] + move[1], own[0] + own[1]);
          }
        }
      }
      // No model with jumps depends on the price's level, so a period's jumps can come at its end.
      for (size_t i = 0; i < count; ++i) {
        double jump = 0;
        if (!market.intensity.empty()) {
          const int jumps = draws.poisson(market.intensity[i] * lengths[date]);
          jump =
              jumps * market.jump_mean[i] + std::sqrt(jumps) * market.jump_sd[i] * draws.normal();
        }
        for (auto& path : paths) {
          double& log_price = path[i].log_price += jump;
          if (cash(i, date) == 0) continue;
          log_price = std::log(std::max(std::exp(log_price) - cash(i, date), 1e-12));
        }
      }
      for (int path = 0; path < 4; ++path) {
        levels[path / 2](2 * pair + path % 2, date) =
            level_of(paths[path], kind, weights, coming[date + 1]);
      }
    }
  }
  return Rcpp::List::create(Rcpp::Named("fine") = levels[0], Rcpp::Named("coarse") = levels[1]);
}
