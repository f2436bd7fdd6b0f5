template:
  bootstrap: 5

reference:
- title: Price an option
  contents: [basketmc-package, price, mc_price, greeks, explain.mc_price]
- title: Describe a contract
  contents:
  - vanilla_option
  - asian_option
  - barrier_option
  - touch_option
  - lookback_option
  - chooser_option
  - forward_start_option
  - cliquet_option
  - variance_swap
  - accumulator
  - structured_note
- title: Set its terms
  contents: [basket, european, schedule, business_days, dates, settlement]
- title: Choose a model
  contents:
  - gbm_model
  - local_vol_model
  - slv_model
  - heston_model
  - merton_model
  - bates_model
  - quanto
  - hull_white
  - term_structure
- title: Change or inspect it
  contents:
  - update.basketmc_model
  - subset.basketmc_model
  - shock
  - summary.basketmc_market
  - simulate.basketmc_model
- title: Start from market data
  contents:
  - read_prices
  - estimate_gbm
  - repair_correlation
  - read_quotes
  - vol_surface
  - predict.vol_surface
  - plot.vol_surface
  - calibrate
  - implied_vol
- title: Write your own equations
  contents: [equations, custom_option, custom_model, control_variate, read_model]
- title: Study a price
  contents: [cashflows, solve_for, sensitivity, convergence, exercise_boundary]
- title: Build a book
  contents: [portfolio, read_trades, holding, mc_portfolio]
- title: Report its risk
  contents: [cash_greeks, stress, value_at_risk, explain_pnl, exposure]
- title: Check a price
  contents: [formula_price, binomial_price, price_paths, published_tables]
- title: Tune the engine
  contents: [lsm_control, vector_level]

articles:
- title: Guides
  navbar: ~
  contents:
  - basketmc
  - structured-notes
  - term-sheets
  - smiles
  - portfolios
  - greeks
  - own-models
- title: Published tables reproduced
  contents: [european-baskets, path-dependent, early-exercise]

destination: scratch/site
