"""VaR and ES that follow their own recursions, fitted together by minimising a score."""
