"""The rules that carry the switches' own connections to the controller. docs/in-band.md describes them."""
