"""Networks, demands, limits, power, plans, and the one evaluator that judges any plan."""
