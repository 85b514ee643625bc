"""The strategies of the papers, and their baselines."""
