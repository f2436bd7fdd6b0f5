# The constants that steer a price, each with its reason. None changes what is estimated: they trade
# time against error. Work is counted in normal draws.
tuning <- list(
  # Student's t with 31 degrees of freedom is within 4% of the normal.
  streams = 32,

  # --- Costs -------------------------------------------------------------------------------------
  # An approximate bridge between the steps adds about half to a path.
  bridge_work = 1.5,
  # Multiply-adds in the time of one draw: the correlation of n shocks adds n^2 of them.
  products_per_draw = 100,
  # A policy with its controls, on one date.
  policy_work = 10,
  # Rotating more leading draws would cost more on each path than it saves.
  rotated_draws = 32,
  # Each fitted slope adds noise, so a long vector of controls is summed in this many groups.
  control_groups = 32,

  # --- Paths: the work to spend, and the fewest and most paths, all as powers of 2 ---------------
  budgets = list(
    # About a fifth of a second.
    price = c(26, 14, 19),
    # Conditional Monte Carlo leaves so little noise that more paths would show in no digit.
    conditional = c(26, 14, 17),
    policy = c(27, 15, 19),
    training = c(26, 14, 17),
    rare_training = c(29, 14, 20),
    # The European value is only shown beside the price.
    european = c(24, 13, 15),
    # An eighth of the price's paths leaves a slope's error far below the price's.
    controls = c(-3, 10, 13),
    choice = c(22, 15, 17),
    rarity = c(25, 12, 16),
    tilt = c(18, 11, 11),
    wide_tilt = c(18, 9, 10),
    margins = c(18, 8, 12),
    hidden_jumps = c(18, 12, 17),
    # Over all trades and scenarios: a few seconds, if a pilot asks for no more.
    scenarios = c(22, 11, 19),
    # Over the dates of all trades' valuations.
    valuation = c(22, 14, 17),
    # Over the assets, for correlations that are good to about 0.005.
    summary = c(18, 12, 16),
    exposure = c(27, 13, 17),
    # Nested paths, on each date. With their controls, 64 inner ones have less noise than a note's
    # fit has error, and an option's takes more.
    outer = c(20, 5, 7), inner = c(28, 6, 10)
  ),
  # A smile's many steps would leave a barrier too few paths to show what the smile changes.
  smile_budget = 4,
  # These show a mean or a spread to about 5%, which is enough to scale by.
  survey_paths = 512,

  # --- The allocator -----------------------------------------------------------------------------
  # The pilot is this fraction of the run, so a grid that it rejects wastes little.
  pilot_fraction = 8,
  # A difference counts as more than noise beyond this many standard errors: 1 in 60 is by chance.
  clear_errors = 2.5,
  # A comparison's noise widens an interval by under 6% once it is this share of the standard error.
  check_noise = 1 / 3,
  # With a cost of paths times steps, and errors that fall as paths^-0.6 and steps^-1, the least
  # cost gives about this share of a tolerance to sampling.
  sampling_share = 0.6,
  # Samples in each stream before a standard error is believed; and under conditional Monte Carlo,
  # which leaves no rare event to miss.
  first_samples = c(512, 128),
  # How far a run whose error is in doubt goes on, in samples of each stream.
  doubtful_samples = 2^15,
  steps = list(
    # Fewer leave no longer ones to compare with.
    fewest = 16,
    # The longer steps of the comparisons. At 2, the difference would be mostly noise.
    strides = c(4, 16),
    # A scheme's weak order is 1. It is 1/2 at a kink of the path, and 3/4 is taken unless measured.
    orders = c(0.5, 0.75, 1),
    # Where the order is measured, it is uncertain, and so is the error by about this factor.
    margin = 1.25,
    # The default aim, as a share of the price: well under any bid-ask spread.
    share = 1e-3,
    # Greeks cost many runs, so they take the first grid on which the price is this near.
    greek_share = 0.01,
    # An error that is far from its limit says little of the steps that it needs.
    most_growth = 4,
    # Under local volatility, a step whose b is this share of its a moves a digital by about 0.1%.
    lean = 0.04,
    # Real smiles are steeper than this, and their ripples hide the error of the fewest steps.
    steep_skew = 0.2,
    # A policy on ever more dates fits worse.
    most_exercise = 4
  ),
  thinning = list(
    # Fewer dates cost little, and leave the shift an error near a note's standard error. A bridged
    # step costs about 3 plain ones, so the steps must be fewer by this `gain`.
    fewest_dates = 128, gain = 4,
    # Beyond two weeks, a level's hits no longer follow the days of the week. One path in 400 moves
    # this many standard deviations by then.
    first_dates = 16, near = 3,
    # The shift is the first term in a gap's drift over its standard deviation, which is 7% with so
    # many gaps to the `settling_time()`. It also presumes that no volatility doubles at once.
    settling = 400, surge = 4,
    # Easter is a gap of 5 days. Up to there, the mean of this power of the gaps over time gives the
    # shift within 1%, and for weekends 0.2%: test-option-thinning.R has the exact values.
    widest_gap = 5.5, gap_power = -0.3,
    # Testing every date would leave no error, so the bridges may leave only this share of a price.
    share = 2e-4
  ),
  lattice = list(
    # With fewer points along a side, Sobol points do as well. Greeks have fewer controls.
    fewest_side = 5, greek_side = 8,
    # The logarithm of a smooth function's error falls by about this with each point along a side.
    decay = 1.6
  ),

  # --- Heavy tails -------------------------------------------------------------------------------
  tails = list(
    # From this variance of a log price on, its skewness exceeds 8, and plain intervals are
    # lopsided.
    variance = 1.2,
    # Drifts cost Sobol points some of their evenness, so they must cut the variance by this factor.
    gain = 3, light_gain = 20,
    # A user's payoff may grow as such a power, or pay only this many standard deviations out.
    custom_power = 2.5, shift = 4,
    # Each asset's drifts take a share of the paths.
    most_assets = 20,
    # The share of a forward on paths too rare to be seen, from which a price may be off.
    unseen_share = 0.005
  ),

  # --- Early exercise ----------------------------------------------------------------------------
  training = list(
    # A policy from so many paying paths loses less than the price's standard error. One from
    # `fewest_paying` loses about 0.1% of the price, and one from 20 all of the premium.
    paying = 1000, fewest_paying = 200,
    # The controls of a plain call or put leave so little noise that these paths serve.
    plain = 2^16,
    # With fewer paths for each term, or in all, the automatic basis memorises them.
    per_term = 200, fewest = 1000
  ),
  # Above this share of paths that pay, the usual numbers of paths serve.
  rare_share = 1 / 16,
  # The second fit gives half weight at this share of the typical distance from the boundary.
  focus = 0.1,
  # A floor holds this `share` of the paths or more. It is skipped if that can `cost` under this
  # share of what lies above it, and otherwise brings a warning once it is so `crowded`.
  floor = list(share = 0.25, cost = 0.1, crowded = 0.97),
  # The dual bound takes a few seconds. It stops a date's inner paths at a `clear_margin`, in
  # standard errors of one block.
  bound = list(
    work = 2^33, outer_paths = c(128, 8192), inner_paths = 512, clear_margin = 5, rare_factor = 16
  ),

  # --- Greeks ------------------------------------------------------------------------------------
  greeks = list(
    # The standard errors aimed for, as a share of the largest Greek of a kind: for first
    # derivatives, and for second ones and theta. A hedge is seldom adjusted more finely.
    goals = c(0.01, 0.03),
    # No Greek needs to be known to less than this share of the price over its input's usual move.
    negligible = 1e-4,
    # A hedge seldom meets larger moves of a rate, a yield or the time than these.
    longest_moves = c(rho = 0.03, dividend = 0.03, theta = 1 / 8),
    # A method may cost as many prices, and under a policy, before it takes fewer paths.
    runs = c(32, 8),
    # Beyond three assets, repricing each spot costs more than all the other Greeks and the price.
    repriced_runs = 12,
    # To meet a goal, a group may take this work, in the engine's operations, which is a second or
    # two; or that of so many prices. It may take k times as much while its standard error is k
    # times the goal, up to the most.
    work = 2^32, prices = 4, most_work = 2^35,
    # Comparisons of Greeks take at most this fraction of the paths.
    check_fraction = 4,
    # A kernel's half width, and a difference's step, as shares of the distance over which a
    # price is smooth. Under a normal density the kernel then errs by 0.1%, and a central
    # difference by 1.5%.
    width = 0.6, jump_step = 0.3,
    # The ripples of a real smile's density are about this much narrower. A wider kernel hides them
    # from its own check.
    ripple = 0.5,
    # Steps for slopes and for prices, as shares of an input's usual move: across kinks, where a
    # shorter one adds noise; and for an estimate that is smooth, where it adds rounding.
    kink_step = c(0.02, 0.05), smooth_step = c(1e-4, 0.005),
    # Under a policy, paths that change their date add noise, so the spots take longer steps. For
    # exercise at any time, it is in moves up to the coarsest grid's first date, which blurs a kink.
    policy_step = 0.2, american_step = 2,
    # The share of a bias that extrapolation is taken to leave. It is far less once steps are short.
    after_extrapolation = 0.5,
    # A width narrows by one of these factors, at most so often. Each costs paths, so it takes the
    # least that leaves the intervals within this share of the shortest.
    narrowing = 2^(0:4 / 2), narrowings = 6, narrowing_gain = 0.1,
    # A fit's error falls as the root of its paths, so with a quarter of them it is twice as large.
    coarse_policy = 2,
    # No coarser fit shows what the basis itself misses. That is taken to be this share of a Greek,
    # without jumps and with them: about what ordinary contracts show against lattices.
    basis_share = c(0.002, 0.01),
    # Theta's noise is that of the first step's shocks once the maturity is this many such steps.
    mirrored_steps = 32,
    # Theta reads a local variance half a step before each date. On a steep smile that moved it by
    # about this share over the count of steps.
    late_variance = 0.25,
    # The likelihood ratio's variance grows as the first step shortens, so it rivals smoothing only
    # up to this many such steps to maturity. It has no bias, so it wins with some more variance.
    score_steps = 4, score_variance = 4,
    # Every stream may have the same count of points beyond a kink, and miss a few paths' worth.
    unseen_paths = 8,
    # The steps of vanna and volga, as shares of the volatility: for a price with noise, and for one
    # without.
    shock_step = c(0.15, 0.01)
  ),

  # --- Models ------------------------------------------------------------------------------------
  leverage = list(
    # The prices' nodes resolve a quarter of a day, and lie so far apart in their logarithm. With so
    # many steps a year and nodes of the variance, real surfaces are repriced within 0.05 points.
    soonest = 0.25 / 365, spacing = 0.06, per_year = 40, nodes = 64,
    # The share of the variance's law that may lie beyond its nodes.
    tail = 1e-6,
    # A miss of more than this draws a warning.
    tolerance = 1e-3,
    # The paths start from so many steps a year, which leave half a standard error in a note.
    steps_per_year = 24,
    # So many fits are kept, at about half a megabyte each: a batch of scenarios on ten assets.
    kept = 200
  ),
  # Beyond so many shocks, building a derivative in the rate's correlations would slow every price.
  most_rate_shocks = 41,

  # --- Portfolios --------------------------------------------------------------------------------
  book = list(
    # From so `many` trades on, each price aims for this standard error, as a `share` of it: a tenth
    # of a note's usual bid-ask spread. Fewer trades aim for less, so that their total has the same.
    share = 2.5e-4, many = 32,
    # The paths from which a price starts towards that aim.
    first_paths = 2^14,
    # The standard errors aimed for in netted Greeks, as in `greeks$goals`. Trades' gammas have both
    # signs, so their sum is the smaller beside its noise.
    goals = c(0.01, 0.05),
    # No netted Greek counts as less than this share of the trades' own, taken without their signs.
    hedged_share = 0.2,
    # A trade's Greeks may be so many times as noisy as alone, and then grow their paths so far.
    most_slack = 4, most_growth = 16,
    # A scenario's standard error aims for this share of the P&L of the largest moves. So many of
    # those show the paths that it takes.
    pnl_share = 0.015, pilot_scenarios = 6,
    # And none is to exceed this share of a value at risk, which its history leaves far less sure.
    var_share = 0.02
  ),
  exposure = list(
    # Controls that are renewed so often leave about a fifth of an option's noise.
    fewest_dates = 16,
    # A fit's error changes slowly with the date.
    nested_dates = 48,
    # So many notes on daily steps take about a million operations.
    batch = 64
  )
)
