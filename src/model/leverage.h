// The leverage with which a price keeps its surface under a random variance and a random rate.
//
// The price's variance is leverage * v * Dupire's, for a v with mean 1. Its calls are those of the
// surface if, under the forward measure of each time,
//
//   leverage * E[v | K] = 1 - 2 E[(r - f) 1(S > K)] / (Dupire's variance * density of log K).
//
// The forward equation gives those means. It is the transpose of a backward one on a grid in the
// price and in v, and takes modified Craig-Sneyd steps (Wyns and in 't Hout). The prices' nodes
// spread with time, since cells far finer than the law would make those steps unstable. The rate is
// Gaussian, so it needs no grid: the density's first moments against Hermite polynomials in it are
// carried.
#pragma once

#include <functional>
#include <vector>

namespace basketmc {

using Values = std::vector<double>;

// Hull and White's short rate, and its correlation with the price.
struct ShortRate {
  double reversion, vol, corr;
};

// dv = pull (1 - v) dt + noise sqrt(v) dB, with a pull and a noise for each step.
struct VarianceFactor {
  Values nodes;  // increasing, and one of them is 1
  Values pull, noise;
  double rho;
};

struct LeverageProblem {
  Values times;  // from 0
  // The logarithm of a node's price over its forward is its place times the scale of that time.
  Values places, scales;
  int start;      // the node of today's price
  double growth;  // at which the price outgrows that forward
  Values dupire;  // by step and node: the local variance at the step's middle
  VarianceFactor variance;
  ShortRate rate;
};

struct Leverage {
  Values ratios;  // by step and node, at the step's middle
  Values masses;  // by step and node: the law of the price at the step's end
};

// If `given` is not empty, it holds the ratios, and only the masses are found. `poll` may throw.
Leverage fit_leverage(const LeverageProblem& problem, const Values& given,
                      const std::function<void()>& poll);

}  // namespace basketmc
