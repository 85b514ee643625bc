"""Config, scheduler, durable state, decision log and metrics."""
