"""The statistical rules of adjustments/, checks/ and analysis/, and what stands in the place of each when it is off."""

from typing import NamedTuple


class Rule(NamedTuple):
    function: str
    expression: str
    in_its_place: str
    words: str


# One rule in each pair of lines: what it does, and then function | expression | what stands in its place.
_TABLE = """
Calendar terms take at most a quarter of the rows
    p_value | degrees < (1 - LARGEST_SHARE) * self.regression.degrees | degrees < 1
Calendar terms must leave each series some noise
    p_value | (longer.squares < 1e-9 * self.fit.squares).any() | False
A daily profile may follow summer time
    add_all | not knows_summer_time | False
Summer time must explain most of a daily profile's drift
    _add_summer_time | SUMMER_TIME_SHARE | 0
The weekend may have its own daily profile
    _add_weekly_profiles | self.offer(self._profile(kinds.WEEKEND, COARSE_KNOTS)) | False
That profile may have 288 knots
    _add_weekly_profiles | self.terms and self.clock.periods["day"] > COARSE_KNOTS | False
Each weekday may have its own daily profile
    _add_weekly_profiles | self.offer(self._profile(kinds.WEEKDAYS, COARSE_KNOTS)) | False
Days of the month may have terms
    _add_days_of_the_month | self.offer(term) | False
A day of the month must show in the clipped residuals
    _add_days_of_the_month | self._shows_in_usual_rows(term) | True
Weeks of the year may have terms
    add_all | self.offer(Adjustment(kinds.WEEK_OF_YEAR)) | False
A seasonal profile may drift
    _add_drift | self.offer(self._drift(name, n_stretches), in_place_of=[kinds.DRIFT]) | False
Special days may have terms
    add_all | self.offer(*days) | False
Days of the month are tested again after the special days
    _retest | again and len(again) < len(self.terms) | False
One special day must be beyond chance before any counts
    _special_days | least_p_value * N_DAY_KEYS > SPECIAL_LEVEL | False
The days that an on/off series marks are no special days
    _special_days | np.abs(of_on_off) > FAR_OFF_IN_ERRORS | np.zeros(of_on_off.shape, bool)
In two years, a special day must be far off in both
    _far_off | is_always_far | True
A special day's chance allows for heavy tails
    _chance_of | np.maximum(laplace_tail, observed_tail) | laplace_tail
Trends may be curved
    _further_terms | has_curved_trends(regression, smooth, moments) | False
A curved trend must be significant
    has_curved_trends | np.count_nonzero(is_significant & has_short_memory & dominates) >= 2
    | np.sum(has_short_memory & dominates) >= 2
The memory around a curved trend must be short
    has_curved_trends | np.count_nonzero(is_significant & has_short_memory & dominates) >= 2
    | np.sum(is_significant & (n_windows * (1 - root) > LEAST_DISTANCE) & dominates) >= 2
A random walk around a curved trend must be ruled out
    has_curved_trends | np.count_nonzero(is_significant & has_short_memory & dominates) >= 2
    | np.sum(is_significant & (root < LARGEST_ROOT) & dominates) >= 2
A curved trend must dominate its series
    has_curved_trends | np.count_nonzero(is_significant & has_short_memory & dominates) >= 2
    | np.sum(is_significant & has_short_memory) >= 2
A period that is seldom seen has few harmonics
    add_period | is_short or self.span >= FEW_PERIODS * period | True
The offers of such a period end when two have failed
    add_period | is_frequent or n_failed < 2 | True
Two days of few rows show no daily seasonality
    add_calendar | name != "day" or self.span >= min(2.5 * period, FEWEST_FOR_TWO_DAYS) | True
The daily profile may change with the season
    add_calendar | self._offer(group) | False
Peaks of the periodogram are taken out
    add_peaks | frequency is not None | False
Beside the calendar's periods, a small peak is drift
    _highest_peak | is_small | False
Beside the calendar's periods, a peak near a harmonic is drift
    _highest_peak | abs(harmonics[0] - round(harmonics[0])) < DRIFT | False
A refined peak must still have two periods in the data
    _highest_peak | is_too_slow | False
A familiar period has a lower criterion
    _period_of | period in FAMILIAR | False
A nearly whole period needs no better fit
    _period_of | is_nearly_whole | False
A peak must stand out from its neighbours
    highest_peak | max(1, 0.7 * local_mean) | 1
A slow peak must stand out from the other slow waves
    highest_peak | peak < FEW_HARMONICS * step and power[series, peak] < 4 * rivals.max() | False
The test of a term allows for changing volatility
    p_value | inflation | 1
Level shifts are sought
    best_shift | second_largest.max() <= LEAST_SQUARED_Z | True
A level shift may take the trend's place
    next_shift | with_step.log_determinant < with_trend.log_determinant | False
A volatile stretch is no level shift
    squared_z_values | np.maximum(after[0] / regression.degrees, shorter_side / n_shorter[:, None])
    | after[0] / regression.degrees + 0 * after
A level must hold for 3% of the rows
    squared_z_values | max(SHORTEST_SHARE * n, SHORTEST) | SHORTEST
A level shift's time is sharpened
    next_shift | sharpened(shift, judge, position, lags) | shift
In long data, a level shift is sought again between the sampled stretches
    _trend_and_shifts | _between_stretches(shift, source, window, rows) | shift
An on/off series has no say in the calendar terms
    _chosen | on_off_series(sample, terms.n_series) | np.zeros(terms.n_series, bool)
Autocorrelation from the recordings' constants does not count
    autocorrelation | 2 * constants_per_row | 0
Autocorrelation across series has a floor for its variance
    _across_series | np.maximum(sums_of_squares, n_pairs) | sums_of_squares
A series' own autocorrelation has a floor for its variance
    autocorrelation | np.maximum(lagged_products(residuals.squares, own_lags), n_pairs[:own_lags])
    | lagged_products(residuals.squares, own_lags)
Logarithms are advised only if the swings grow with the level
    growing_spread | _grows(known[name]) | True
Logarithms are advised only if they fit better
    growing_spread | _gain_of_logarithms(levels, place) > LEAST_GAIN | True
A rating is advised no logarithm
    _gain_of_logarithms | len(np.unique(own[2:][is_complete])) < FEWEST_VALUES | False
Growing swings count as seasonal if they have a peak
    growing_spread | _has_a_peak(np.diff(np.log(known[name]))) | False
A common factor is sought
    common_factor | low < COMMON_CORRELATION | True
A common factor's correlation must be significant
    common_factor | low * first.n**0.5 < 4 | False
An effect must change by a third to warn
    changing_effect | one.sure_share > LEAST_DIFFERENCE | True
Feedback must have the strength 0.15 to warn
    feedback | strengths.max() < LEAST_STRENGTH | strengths.max() <= 0
A longer delay must exceed both series' own correlations
    scan_delays | 1.5 * np.maximum.outer(with_itself, with_itself) | np.diag(with_itself)
A longer delay must have the correlation 0.05
    scan_delays | max(bound * n_pairs**0.5, LEAST_CORRELATION * n_pairs) | bound * n_pairs**0.5
A longer delay is not sought for a pair that is significant within the lags
    delay_scan | not found.delay or not self.lags | True
Recordings are checked for trends and seasons of their own
    own_terms | excess.max() > 1 | False
That check allows for the memory of short recordings
    _excess | inflation | 1
That check has a margin of 15%
    _excess | MARGIN | 1
Many recordings whose slopes differ are warned of
    of_panel | count >= MANY_RECORDINGS | False
Slopes must differ by a quarter more than chance
    _differing | q_values.max() > MOST_SPREAD * degrees | True
That test has a floor for its variance
    _differing | 0.7 | 0
Pooled recordings must be long enough for Nickell's bias
    _too_short | bias_in_errors < MOST_BIAS | True
An input's innovations are shuffled before the checks
    residuals | self.exogenous | []
Seasonality that is left must have 2% of the variance to warn
    seasonality_left | request.periods is None and share < LEAST_PEAK_SHARE | False
A seasonal spread is sought
    seasonal_spread | p_value < SPREAD_LEVEL | False
A seasonal spread must have 1% of the variance
    seasonal_spread | statistics[worst] > LEAST_SPREAD_SHARE * residuals.n | True
Sizes are freed of their slope for that check
    _sizes_less_their_slope | mean_slope[:, None] * values | 0
An edge that rests on a few days is warned of
    few_days | alike < 2.5 * error and alike + 2 * error < abs(of_events) / 2 | False
Shocks that recordings share are warned of
    shared_shocks | is_shared.sum() < 2 | True
Shared shocks must have 2% of the variance
    shared_shocks | LEAST_SHARED | 0
Dependent shocks are sought
    dependent_shocks | _adjusted(log_p) < SHOCK_LEVEL | False
Dependent shocks may be blamed on their sizes alone
    dependent_shocks | _adjusted(of_means) > MEANS_LEVEL and _adjusted(log_p) < SIZES_LEVEL | False
A root near 1 must exceed 0.8
    stationarity | is_near_one.any() | (n * (1 - moduli) < allowed_distance).any()
Each further recording allows a unit root more distance
    stationarity | 4 * (innovations.n_recordings - 1) | 0
Volatility needs the correlation 0.02
    volatility | correlation[worst] < LEAST_CORRELATION | False
Sizes are freed of their linear part for the volatility
    centred_sizes | (row_products(sizes, values) / residuals.n)[:, None] * values | 0
Values on a line with their neighbours look interpolated
    _filling | n_on_line > enough + 3 * n_beside_line | False
Coarsely rounded values count as interpolated only in runs
    _on_lines | resolution > COARSE_SHARE * usual_bend | False
Repeats that end in a jump look carried forward
    _filling | n_carried > 2 * enough + 3 * n_small_moves | False
Levels that a gauge favours are not carried forward
    _carried_forward | is_favoured | False
The resolution allows for rescaled levels
    _filling | _usual_spacing(values) | 0
The resolution allows for coarser large values
    _filling | _resolution(levels[len(levels) // 2 :]) | 0
A series whose rest is rounding is a copy
    near_copy | is_rounding | False
Wild values are sought
    wild_values | len(places := known[_wild_places(values[known])]) | 0
Glitches in a wandering series are sought
    _wild_places | _outweighing(from_neighbours, float(steps @ steps) / 2) | places
Series at their least values are not frozen
    frozen_stretch | is_at_rest | False
Rows that are extreme in all series are sought
    extreme_rows | not is_extreme.any() | True
An extreme row must have several shocks
    extreme_rows | not (is_extreme & has_several_shocks).any() | False
An edge among outcomes must show in a second VAR
    without_what_inputs_explain | not (in_doubt.any() or any(may_be_false[pair] for pair in pairs)) | True
AIC's lag order is taken if autocorrelation is left
    with_enough_lags | longer.lags > var.lags | False
The lag order is raised to a longer delay
    with_enough_lags | not 0 < scan.delay <= most | True
A panel's lags are tested one by one
    fitted_var | prepared.panel and lags > 1 | False
A panel's later lag counts beyond an insignificant one
    _panel_with_lags | last <= chosen.lags + 1 | True
A panel's lag needs a coefficient of 0.05
    _is_significant | LEAST_COEFFICIENT | 0
The joint test of all lags joins the test by lag
    granger_p_values | var.lags > 1 | False
An edge that is weaker than its opposite is weak
    lagged_grades | granger_causes & is_reversed & ~ruled_out.T | granger_causes & False
Under a common factor, edges are weak
    lagged_grades | has_a_common_factor | False
A strong edge must outweigh the link of its series
    lagged_grades | has_significant_margins & outweighs_the_link | has_significant_margins
Under a common factor, a link is the partial correlation
    grades | innovations.partial if has_a_factor else innovations.marginal | innovations.marginal
Time order alone may find an edge out of an input
    add_input_edges | is_missed | np.zeros_like(is_missed)
Near a unit root, an input has two tests in place of four
    p_value | self.persistence > PERSISTENT | False
An input's edge is also tested by its step response
    p_value | self.response / 0.3 | 1
An input's edge is also tested by its hinges
    p_value | self.hinges / 0.15 | 1
Terms that an on/off input follows are left out of its test
    __init__ | terms.sparing(sample.values[:, on_off], sample.rows) | (terms, [])
A step test gets a rival fit without a noise model
    _rival_of | (search.residuals()[search.past.used].var() > RIVAL_SHARES * variances).any() | True
An input that changes once gets a trend beside it
    _terms | changes_once and may_add_a_trend and not self.prepared.terms.trend | False
By groups, a curve that turns round is kept
    _by_group | bool(whole.knots) and _turns_round(fit, place) | False
A response may settle within a share of its margin
    settling_horizon | SHARE_OF_MARGIN | 0
A response that has faded has settled
    settling_horizon | has_faded | False
The last significant horizon is corrected for its choice
    last_significant | (widening, 1) | (1, 1)
Checks of the VAR's lags are notes if no claim rests on them
    discovery_checks | knowledge.inputs.any() and not rests_on_time.any() | False
A short panel's sizes come from its own estimator
    _is_a_short_panel | n_used < SHORTEST_FOR_SIZES * prepared.series.source.layout.n_recordings | False
"""


def _rules() -> list[Rule]:
    lines = _TABLE.replace("\n    | ", " | ").strip().splitlines()
    return [Rule(*code.strip().split(" | "), words) for words, code in zip(lines[::2], lines[1::2], strict=True)]


RULES = _rules()
