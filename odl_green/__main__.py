"""``python -m odl_green``."""

from odl_green.cli.app import main

main()
