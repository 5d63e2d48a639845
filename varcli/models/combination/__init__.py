"""Other models' VaR and ES, combined into one forecast."""
