template:
  bootstrap: 5

reference:
- title: Start here
  contents: [basketmc-package, price, mc_price, greeks, explain.mc_price]
- title: Contracts
  contents:
  - structured_note
  - vanilla_option
  - asian_option
  - barrier_option
  - lookback_option
  - chooser_option
- title: Their terms
  contents: [basket, european, schedule, business_days, dates]
- title: Models
  contents:
  - gbm_model
  - local_vol_model
  - heston_model
  - merton_model
  - bates_model
  - quanto
  - term_structure
  - update.basketmc_model
- title: Market data
  contents:
  - read_prices
  - estimate_gbm
  - repair_correlation
  - read_quotes
  - vol_surface
  - predict.vol_surface
  - plot.vol_surface
  - calibrate
- title: Your own equations
  contents: [equations, custom_option, custom_model, control_variate, read_model]
- title: Analysis
  contents:
  - cashflows
  - solve_for
  - implied_vol
  - sensitivity
  - convergence
  - exercise_boundary
  - simulate.basketmc_model
- title: Independent checks
  contents: [formula_price, binomial_price, price_paths, published_tables]
- title: Settings
  contents: [lsm_control, vector_level]

articles:
- title: Guides
  navbar: ~
  contents:
  - basketmc
  - structured-notes
  - smiles
  - greeks
  - own-models
- title: Published tables reproduced
  contents: [european-baskets, path-dependent, early-exercise]

destination: scratch/site
