# Patton, Ziegel and Chen (2019): the same on their three other indices, from another vendor.
name: pzc-indices

data:
  dataset: pzc-indices        # varcli data fetch pzc-indices
  start: 1990-01-01
  end: 2016-12-31

backtest:
  window: expanding
  refit_every: never          # fitted once, on the 1990s
  first_origin: 1999-12-30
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
