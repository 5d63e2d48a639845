# Which 1% VaR holds from 2007 to 2018, through the financial crisis?
# The prices are real and are installed with arch, so this needs no download.
name: quickstart

data:
  dataset: arch-sample        # SP500, NASDAQ and WTI; with no portfolios, each by itself

backtest:
  window: 1000
  first_origin: 2007-01-03
  levels: [0.01]

models:
  - auto                                    # the default: two speeds of volatility, and ranges
  - {model: hs, window: 250}                # the banks' favourite: slow to see a storm
  - vcv                                     # constant volatility and normal tails
  - ewma                                    # RiskMetrics: volatility moves
  - {model: garch, dist: [normal, t]}       # its dynamics are estimated; then fat tails
  - {model: gjr, dist: skewt}               # falls differ from rises
  - {model: garch, tail: empirical}         # filtered historical simulation
