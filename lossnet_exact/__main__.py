"""`python -m lossnet_exact` is the `lossnet` command."""

from lossnet_exact.cli import main

if __name__ == "__main__":
    main()
