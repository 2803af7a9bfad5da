"""What views are made of: cards, plots and their charts."""
