"""`python -m seisblend`"""

from seisblend.cli.app import main

main()
