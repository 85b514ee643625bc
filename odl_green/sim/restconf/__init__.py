"""The embedded controller's RESTCONF interface, in the RFC 8040 and draft-02 dialects."""
