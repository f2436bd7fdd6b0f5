// QuantLib's fit of a leverage to a flat surface by simulation. Usage: quantlib-leverage PATHS
// Prints the largest miss of calls and puts in volatility points, 0, and the processor seconds of
// the fit.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <ql/exercise.hpp>
#include <ql/experimental/models/hestonslvmcmodel.hpp>
#include <ql/instruments/vanillaoption.hpp>
#include <ql/models/marketmodels/browniangenerators/sobolbrowniangenerator.hpp>
#include <ql/pricingengines/blackformula.hpp>
#include <ql/pricingengines/vanilla/fdhestonvanillaengine.hpp>
#include <ql/quotes/simplequote.hpp>
#include <ql/termstructures/volatility/equityfx/localconstantvol.hpp>
#include <ql/termstructures/yield/flatforward.hpp>
#include <ql/time/daycounters/actual365fixed.hpp>
#include <string>

namespace ql = QuantLib;
using ql::ext::make_shared;

int main(int count, char** arguments) {
  if (count != 2) return 2;
  const double vol = 0.3;
  const ql::Date today(4, ql::January, 2021);
  ql::Settings::instance().evaluationDate() = today;
  const ql::Actual365Fixed years;
  const ql::Handle<ql::YieldTermStructure> zero(make_shared<ql::FlatForward>(today, 0.0, years));
  const ql::Handle<ql::Quote> spot(make_shared<ql::SimpleQuote>(100));
  const auto heston = make_shared<ql::HestonModel>(
      make_shared<ql::HestonProcess>(zero, zero, spot, 0.09, 2, 0.06, 0.6, -0.75));
  const ql::Handle<ql::LocalVolTermStructure> local(
      make_shared<ql::LocalConstantVol>(today, vol, years));
  const auto draws =
      make_shared<ql::SobolBrownianGeneratorFactory>(ql::SobolBrownianGenerator::Diagonal, 1);

  const std::clock_t start = std::clock();
  // The steps a year and the bins are QuantLib's defaults.
  const ql::HestonSLVMCModel model(local, ql::Handle<ql::HestonModel>(heston), draws, today + 730,
                                   365, 201, std::stoul(arguments[1]));
  const auto leverage = model.leverageFunction();
  const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;

  const auto engine = make_shared<ql::FdHestonVanillaEngine>(
      heston, 100, 200, 50, 0, ql::FdmSchemeDesc::ModifiedCraigSneyd(), leverage);
  double miss = 0;
  for (const int days : {182, 730}) {
    const double root = std::sqrt(days / 365.0);
    for (const double deviations : {-1.28, 0.0, 1.28}) {
      const double strike = 100 * std::exp(deviations * vol * root);
      const auto type = deviations < 0 ? ql::Option::Put : ql::Option::Call;
      ql::VanillaOption option(make_shared<ql::PlainVanillaPayoff>(type, strike),
                               make_shared<ql::EuropeanExercise>(today + days));
      option.setPricingEngine(engine);
      const double sd = ql::blackFormulaImpliedStdDev(type, strike, 100, option.NPV());
      miss = std::max(miss, 100 * std::abs(sd / root - vol));
    }
  }
  std::printf("%.10g 0 %.6g\n", miss, seconds);
}
