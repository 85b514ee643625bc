"""Why a link is awake or asleep, where a packet goes, and what a cycle decided."""
