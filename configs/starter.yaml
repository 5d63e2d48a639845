# A varcli experiment. `varcli check FILE` validates it, and `varcli run FILE` backtests it.

data:
  dataset: arch-sample        # real daily prices, installed with varcli: SP500, NASDAQ and WTI
  # prices: prices.csv        # your own, in place of `dataset`: a date column, then one per asset
  assets: [SP500, NASDAQ]     # leave out for all

portfolios:                   # leave out to backtest each asset by itself
  mix: {weights: {SP500: 0.6, NASDAQ: 0.4}}     # rebalanced daily
  # book: {units: {SP500: 10, NASDAQ: -2}}      # held; negative units are short

backtest:
  window: 1000                # returns in each fit, or `expanding`
  refit_every: 1              # days, or `never`
  first_origin: 2015-01-02    # forecast from this day to the end of the data, however it grows
  levels: [0.01, 0.05]        # tail probabilities; 0.99 and 99% mean 0.01
  sides: [long]               # and short
  measure: return             # or log_return, or pnl

models:                       # `varcli models` lists them; a list as a value spans a grid
  - auto                      # the default, if `models` is left out
  - {model: hs, window: [250, 1000]}
  - vcv
  - ewma
  - {model: garch, dist: t}

# gates:                      # limits; a run or a forecast that breaks one exits 3
#   - {max_var: 6%, levels: 0.01}
#   - {worst_zone: yellow, latest: 250, models: garch-t}

# output: results/mine        # default: results/ and this file's name
