"""The Panel app: `Dashboard`, its controls and views, and the exchange that feeds its plots."""
