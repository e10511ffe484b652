"""Trades and what is done with them: imports, valuation, hedges, pools, porting, shortages and close-outs."""
