"""From counters to demands, and when to replan, wake and sleep. Pure: values and the time go in."""
