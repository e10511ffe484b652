"""The defaulter's trades: valuation, hedges, porting and close-outs."""
