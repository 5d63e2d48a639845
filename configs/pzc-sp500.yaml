# Patton, Ziegel and Chen (2019): ten models of VaR and ES on their own S&P 500 series, 2000 to 2016.
name: pzc-sp500

data:
  dataset: pzc-sp500          # varcli data fetch pzc-sp500

backtest:
  window: expanding
  refit_every: never          # fitted once, on the 1990s
  first_origin: 1999-12-31
  levels: [0.05, 0.025]
  measure: log_return

models:
  - {model: hs, window: [125, 250, 500], quantile: whole_observations, name: "hs-{window}"}
  # One normal GARCH fit, with three distributions of its residuals.
  - model: garch
    presample: sample
    tail: [dist, skewt, empirical]
    quantile: whole_observations
    name: "garch-{tail}"
  - {model: gas, spec: [two_factor, one_factor, hybrid], name: "gas-{spec}"}
  - garch_fz
